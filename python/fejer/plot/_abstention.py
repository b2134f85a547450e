"""What a classifier gains by leaving points undecided."""

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from fejer._classify.appraisal import Appraisal
from fejer.plot._canvas import BLUE, GREY, RED, axes

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FEWEST_DECIDED = 0.1  # of the points; the error on fewer is mostly noise


def abstention(classifier: Any, X: Any, y: ArrayLike, *, ax: "Axes | None" = None) -> "Axes":
    """Draws the error on decided points against the share left undecided, as the band widens.

    `classifier` is a fitted `SlabClassifier`, or a pipeline that ends in one. A dot marks its own band. `X`
    and `y` should be rows that it was not fitted on.

    >>> X, y = [[0], [1], [2], [3], [4], [5]], ["ham", "ham", "spam", "ham", "spam", "spam"]
    >>> model = fejer.SlabClassifier().fit(X, y)
    >>> picture = fejer.plot.abstention(model, [[0.5], [2.4], [4.5]], ["ham", "spam", "spam"])
    """
    last = classifier[-1] if hasattr(classifier, "steps") else classifier
    scores, labels = classifier.decision_function(X), np.asarray(y)
    if labels.shape != scores.shape[:1]:
        raise ValueError(
            f"y must have one label for each of the {len(scores)} rows, not the shape {labels.shape}"
        )
    if scores.ndim == 1:
        scores = np.column_stack([-scores, scores])[:, -len(last.classes_) :]
    return draw_appraisal(
        Appraisal.of_scores(scores, last.thresholds_, last.classes_, labels), last.max_error, ax
    )


def draw_appraisal(appraisal: Appraisal, max_error: float | None, ax: "Axes | None" = None) -> "Axes":
    ax = axes(ax)
    from matplotlib.ticker import PercentFormatter

    order = np.argsort(-appraisal.clearances)
    decided = np.arange(1, len(order) + 1)
    errors = np.cumsum(appraisal.mistaken[order]) / decided
    shown = (decided >= _FEWEST_DECIDED * len(order)) & np.r_[np.diff(appraisal.clearances[order]) < 0, True]
    ax.plot(1 - decided[shown] / len(order), errors[shown], color=BLUE, label=f"{len(order):,} points")
    if (own := appraisal.figures())["error"] is not None:
        ax.plot(own["undecided_share"], own["error"], "o", color=RED, clip_on=False, label="this model")
    if max_error is not None:
        ax.axhline(max_error, color=GREY, linestyle="--", linewidth=1, label="error allowed")
    ax.set(xlabel="left undecided", ylabel="error on the rest", xlim=(0, 1), ylim=(0, None))
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_formatter(PercentFormatter(1))
    ax.legend(frameon=False)
    return ax
