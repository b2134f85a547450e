"""The trials of a global search."""

from typing import TYPE_CHECKING, Any

import numpy as np

from fejer.plot._canvas import BLUE, GREY, ORANGE, RED, axes

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from fejer.lipschitz import SearchResult

_INFEASIBLE: dict[str, Any] = {"marker": "x", "color": GREY, "linewidths": 0.7, "label": "infeasible"}
_HOLES: dict[str, Any] = {"marker": "+", "color": ORANGE, "linewidths": 0.9, "label": "not computable"}
_BEST: dict[str, Any] = {
    "marker": "*",
    "s": 180,
    "color": RED,
    "edgecolors": "white",
    "zorder": 4,
    "label": "best",
}


def trials(result: "SearchResult", ax: "Axes | None" = None) -> "Axes":
    """Draws the trials of `fejer.lipschitz.minimize`, with the best one starred.

    One free variable gives the values along it, and two give a map coloured by value. Any other number
    gives the values, and the best so far, against the number of the trial.

    >>> result = fejer.lipschitz.minimize(lambda x: np.sin(9 * x[0]) + x[0], [(0, 2)])
    >>> fejer.plot.save(fejer.plot.trials(result), "trials.png")
    """
    from fejer.lipschitz import SearchResult

    if not isinstance(result, SearchResult):
        raise TypeError(f"result must come from fejer.lipschitz, not be a {type(result).__name__}")
    ax = axes(ax)
    free = np.flatnonzero(result.bounds[:, 0] < result.bounds[:, 1])
    size = float(np.clip(400 / np.sqrt(len(result.trials) + 1), 3, 24))
    if len(free) == 2:
        _draw_map(ax, result, free, size)
    else:
        _draw_values(ax, result, free, size)
    best = "none feasible" if np.isnan(result.fun) else f"least value {result.fun:.6g}"
    ax.set_title(f"{len(result.trials):,} trial{'' if len(result.trials) == 1 else 's'}, {best}")
    if len(result.trials):
        ax.legend(loc="upper center", bbox_to_anchor=(0.5, -0.13), ncols=4, frameon=False, columnspacing=1)
    return ax


def _failures(result: "SearchResult") -> list[tuple[Any, dict[str, Any]]]:
    holes = result.trials.index == 0
    infeasible = np.isnan(result.trials.fun) & ~holes
    return [(chosen, style) for chosen, style in ((infeasible, _INFEASIBLE), (holes, _HOLES)) if chosen.any()]


def _draw_map(ax: "Axes", result: "SearchResult", free: Any, size: float) -> None:
    (across, up), values = result.trials.x[:, free].T, result.trials.fun
    for chosen, style in _failures(result):
        ax.scatter(across[chosen], up[chosen], s=size, **style)
    if (feasible := ~np.isnan(values)).any():
        top = float(np.quantile(values[feasible], 0.95))  # a few huge values must not take all the colours
        dots = ax.scatter(
            across[feasible], up[feasible], c=values[feasible], s=size, vmax=top, label="feasible"
        )
        ax.figure.colorbar(dots, ax=ax, label="objective", extend="max")
        ax.scatter(*result.x[free], **_BEST)
    ax.update_datalim(result.bounds[free].T)
    ax.margins(0.03)
    ax.set(xlabel=f"x[{free[0]}]", ylabel=f"x[{free[1]}]")


def _draw_values(ax: "Axes", result: "SearchResult", free: Any, size: float) -> None:
    values = result.trials.fun
    places = result.trials.x[:, free[0]] if len(free) == 1 else np.arange(1.0, len(values) + 1)
    if not np.isnan(values).all():
        ax.scatter(places, values, s=size, color=BLUE, label="feasible")
        if len(free) != 1:
            ax.step(places, np.fmin.accumulate(values), where="post", color=RED, label="best so far")
        ax.scatter(places[np.nanargmin(values)], result.fun, **_BEST)
    ax.margins(y=0.1)
    for chosen, style in _failures(result):  # they have no value, so they stand along the foot
        ax.scatter(
            places[chosen], np.full(chosen.sum(), 0.03), s=size, transform=ax.get_xaxis_transform(), **style
        )
        ax.update_datalim(np.column_stack([places[chosen]] * 2), updatey=False)
    ax.autoscale_view()
    ax.set(xlabel=f"x[{free[0]}]" if len(free) == 1 else "trial", ylabel="objective")
