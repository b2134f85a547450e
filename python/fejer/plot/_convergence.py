"""How the errors of a run fell."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from fejer.plot._canvas import BLUE, GREEN, GREY, ORANGE, axes

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FLOOR = 1e-17  # an error of zero has no place on a logarithmic axis


def convergence(history: Iterable[Any], *, ax: "Axes | None" = None) -> "Axes":
    """Draws the `residuals` of the results that a callback was given, against their steps.

    >>> P, y = fejer.Polyhedron([[1, 1]], 1, bounds=(0, None)), [2, 3]
    >>> history = []
    >>> history.append(fejer.project(P, y, callback=history.append))
    >>> picture = fejer.plot.convergence(history)
    """
    results = list(history)
    names = dict.fromkeys(name for result in results for name in getattr(result, "residuals", ()))
    if not names:
        raise ValueError("history must hold at least one result with residuals")
    ax = axes(ax)
    from matplotlib.ticker import MaxNLocator

    steps = [result.nit for result in results]
    for index, name in enumerate(names):
        errors = np.maximum([result.residuals.get(name, np.nan) for result in results], _FLOOR)
        if not np.isfinite(errors).any():
            continue  # a Fejér process has no multipliers, and so no gap
        marker = "." if len(steps) < 100 else None
        ax.plot(steps, errors, color=(BLUE, ORANGE, GREEN)[index % 3], marker=marker, label=name)
    if (tol := getattr(results[-1], "tol", None)) is not None:
        ax.axhline(tol, color=GREY, linestyle="--", linewidth=1, label="tolerance")
    ax.set(yscale="log", xlabel="step", ylabel="relative error")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    ax.legend(frameon=False)
    return ax
