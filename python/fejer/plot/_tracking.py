"""Pictures of a program that is being tracked."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from fejer._data import validation as valid
from fejer._data.polyhedron import Polyhedron
from fejer._data.program import LinearProgram, checked_program
from fejer._data.results import ProgramResult
from fejer._data.status import Status
from fejer._data.validation import Floats, whole_number
from fejer._jobs.cross import TargetingResult
from fejer.plot._canvas import BLUE, GREY, ORANGE, PURPLE, RED, axes, literal
from fejer.plot._scene import Scene

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FEW = 100  # so many answers are still drawn with a mark each


def _section(P: Polyhedron, through: Floats, pair: list[int]) -> Polyhedron:
    """The part of P in the plane of two axes. Rows that the plane does not cross are left out."""
    A = valid.real_array("A", P.A[:, pair])
    others, crossed = P.A @ through - A @ through[pair], A.any(axis=1)
    names = P.column_names
    return Polyhedron(
        A[crossed],
        (P.upper - others)[crossed],
        lower=(P.lower - others)[crossed],
        bounds=(P.bounds[0][pair], P.bounds[1][pair]),
        column_names=[names[j] if names else f"x[{j}]" for j in pair],
    )


def cross(
    lp: LinearProgram,
    result: ProgramResult,
    *,
    variables: tuple[int, int] = (0, 1),
    ax: "Axes | None" = None,
) -> "Axes":
    """Draws one round of Targeting: the cells along two axes, their points, and the move of the centre.

    Above two dimensions the polyhedron is cut by the plane through the centre along those two `variables`.

    >>> lp = fejer.models.linear_program(2)
    >>> rounds = []
    >>> result = fejer.NSLP(lp, method="cross").solve(callback=rounds.append)
    >>> picture = fejer.plot.cross(lp, rounds[0])
    """
    dim = checked_program(lp).dim
    if not isinstance(result, TargetingResult) or (laid := result.cross) is None:
        raise ValueError('result holds no cross; it must come from a round of method="cross" or "published"')
    if len(laid.centre) != dim:
        raise ValueError(f"the cross has {len(laid.centre)} dimensions, but lp has {dim}")
    pair = [whole_number("variables", j, least=0) for j in variables]
    if len(pair) != 2 or pair[0] == pair[1] or max(pair) >= dim:
        raise ValueError(f"variables must be two different indices below {dim}, not {variables}")

    per_axis = (len(laid.points) - 1) // dim
    cells = [0, *(1 + j * per_axis + k for j in pair for k in range(per_axis))]
    corners, points = laid.corners[cells][:, pair], laid.points[:, pair]
    section = _section(lp.polyhedron, laid.centre, pair)
    scene = Scene(ax, [section], np.vstack([corners, corners + laid.edge]), lp.c[pair], "")
    scene.add_body(section, BLUE, "feasible set" if dim == 2 else "section of the set")

    from matplotlib.patches import Rectangle

    labels = {False: "cell", True: "empty cell"}
    for (x, y), empty in zip(corners, laid.empty[cells].tolist(), strict=True):
        cell = Rectangle((x, y), laid.edge, laid.edge, label=labels.pop(empty, None), zorder=2)
        cell.set(facecolor=(ORANGE, 0 if empty else 0.2), edgecolor=GREY, linestyle=":" if empty else "-")
        scene.ax.add_patch(cell)
    best = [cell for cell in laid.best[pair] if cell >= 0]
    scene.add_line(points[cells], color=GREY, marker=".", linestyle="none", label="point of a cell")
    scene.add_line(points[best], color=RED, marker="o", linestyle="none", label="best on an axis")
    move = np.array([laid.centre[pair], result.x[pair]])
    scene.add_line(move, color="black", marker="+", markersize=10, markevery=[0], label="centre")
    scene.add_line(move[1:], color="black", marker="*", markersize=10, linestyle="none", label="next centre")
    return scene.finish(f"edge {laid.edge:.3g}, objective {result.fun:.6g}")


def tracking(
    results: Iterable[ProgramResult], times: ArrayLike | None = None, *, ax: "Axes | None" = None
) -> "Axes":
    """Draws the objective of each result over `times`, by default 0, 1, …, and marks those with no optimum.

    >>> lp = fejer.models.linear_program(2)
    >>> programs = (lp.replace(upper=300 + t) for t in range(5))
    >>> picture = fejer.plot.tracking(fejer.NSLP(lp).track(programs))
    """
    answers = []
    for k, result in enumerate(results):
        if not isinstance(result, ProgramResult):
            raise TypeError(f"results[{k}] must come from a linear program; it is a {type(result).__name__}")
        answers.append((result.fun, result.status))
    if not answers:
        raise ValueError("results is empty")
    when = np.arange(len(answers)) if times is None else valid.frozen_vector("times", times, len(answers))
    values, statuses = np.array([fun for fun, _ in answers]), np.array([status for _, status in answers])

    ax = axes(ax)
    optimal = np.where(statuses == Status.OPTIMAL, values, np.nan)
    ax.plot(when, optimal, color=BLUE, marker="." if len(when) <= _FEW else "", label="optimal")
    for status in dict.fromkeys(statuses[statuses != Status.OPTIMAL].tolist()):
        chosen, label = statuses == status, literal(status)
        if status in (Status.INFEASIBLE, Status.UNBOUNDED):
            colour = RED if status == Status.INFEASIBLE else PURPLE
            ax.vlines(when[chosen], 0, 1, colour, transform=ax.get_xaxis_transform(), alpha=0.4, label=label)
        else:
            marker, colour = ("o", ORANGE) if status == Status.FEASIBLE else ("x", GREY)
            ax.plot(when[chosen], values[chosen], marker, color=colour, markersize=4, label=label)
    ax.set(xlabel="step" if times is None else "time", ylabel="objective")
    if (statuses != Status.OPTIMAL).any():
        ax.legend()
    return ax
