"""Pictures of sets with their answers.

Above two dimensions a picture shows shadows on a plane through the direction that matters.
For a set that is empty, it shows the limits that conflict.
"""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from fejer._data import validation as valid
from fejer._data.hull import Hull, as_set, reordered
from fejer._data.polyhedron import Polyhedron
from fejer._data.program import LinearProgram
from fejer._data.quadratic import QuadraticProgram
from fejer._data.results import ProgramResult, ProjectionResult, SeparationResult
from fejer._data.status import Status
from fejer.plot._canvas import BLUE, GREY, ORANGE, RED
from fejer.plot._conflict import conflict_picture
from fejer.plot._scene import Scene

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Shape = Polyhedron | LinearProgram | Hull
_MOST_SEGMENTS = 200


def _if_empty(shape: Polyhedron | Hull, label: str, ax: "Axes | None") -> "Axes | None":
    return conflict_picture(shape, label, ax) if isinstance(shape, Polyhedron) else None


def region(P: Shape, *, label: str | None = None, ax: "Axes | None" = None) -> "Axes":
    """Draws a polyhedron, a program's polyhedron or a hull.

    >>> picture = fejer.plot.region(fejer.Polyhedron([[1, 1]], 1, bounds=(0, None)))
    """
    shape = as_set("P", P)
    if picture := _if_empty(shape, label or "set", ax):
        return picture
    scene = Scene(ax, [shape], np.empty((0, shape.dim)), np.zeros(shape.dim), "x[0]")
    scene.add_body(shape, BLUE, label)
    return scene.finish(None)


def separation(
    M: Shape,
    N: Shape,
    result: SeparationResult,
    *,
    labels: tuple[str, str] = ("M", "N"),
    ax: "Axes | None" = None,
) -> "Axes":
    """Draws two polyhedra or hulls, their closest pair, and the slab between them.

    >>> M, N = fejer.models.separation(2)
    >>> picture = fejer.plot.separation(M, N, fejer.separate(M, N))
    """
    names = result.column_names
    shapes, pair = (
        [reordered(as_set("M", M), names), reordered(as_set("N", N), names)],
        np.array([result.x, result.y]),
    )
    empty = int(result.empty == "N")
    if result.status == Status.INFEASIBLE and (picture := _if_empty(shapes[empty], labels[empty], ax)):
        return picture
    apart = 0 < result.width < np.inf
    scene = Scene(ax, shapes, pair, result.normal, "along the normal" if apart else "along x[0]")
    for shape, colour, label, point in zip(shapes, (BLUE, ORANGE), labels, pair, strict=True):
        scene.add_body(shape, colour, label, point if result.success else None)
    if apart:
        scene.add_slab(result.normal, *result.offsets)
    if np.isfinite(pair).all():
        name = "common point" if result.status == Status.INTERSECTING else "closest pair"
        scene.add_line(pair, color="black", marker="o", markersize=5, label=name)
    return scene.finish(f"{result.status}, width {result.width:.6g}" if apart else str(result.status))


def projection(P: Shape, y: ArrayLike, result: ProjectionResult, *, ax: "Axes | None" = None) -> "Axes":
    """Draws a set, the point `y` of shape (n,) or the rows of a batch, and the nearest points.

    >>> P, y = fejer.Polyhedron([[1, 1]], 1, bounds=(0, None)), [2, 3]
    >>> picture = fejer.plot.projection(P, y, fejer.project(P, y))
    """
    shape = reordered(as_set("P", P), result.column_names)
    given, found = (
        np.atleast_2d(valid.points("y", y, shape.dim, result.column_names)),
        np.atleast_2d(result.x),
    )
    if given.shape != found.shape:
        raise ValueError(f"y has shape {np.shape(y)}, but the result's x has shape {result.x.shape}")
    if result.status == Status.INFEASIBLE and (picture := _if_empty(shape, "set", ax)):
        return picture
    steps = given - found
    longest = np.argsort(-np.linalg.norm(steps, axis=1))[:1]
    marks = np.vstack([found[longest], found, given])
    scene = Scene(ax, [shape], marks, steps[longest].sum(axis=0), "along y − x")
    scene.add_body(shape, BLUE, "set", found if result.success else None)
    segments = np.stack([given, found, np.full_like(given, np.nan)], axis=1)[:_MOST_SEGMENTS]
    scene.add_line(segments.reshape(-1, shape.dim), color=GREY, linewidth=0.8)
    dots: dict[str, Any] = {"linestyle": "none", "marker": "o", "markersize": 6 if len(given) < 20 else 2.5}
    scene.add_line(given, color=RED, label="y", **dots)
    if np.isfinite(found).any():
        scene.add_line(found, color="black", label="nearest point", **dots)
    single = result.x.ndim == 1 and np.isfinite(result.distance)
    return scene.finish(f"{result.status}, distance {result.distance:.6g}" if single else str(result.status))


def program(
    lp: LinearProgram | QuadraticProgram, result: ProgramResult, *, ax: "Axes | None" = None
) -> "Axes":
    """Draws a program's polyhedron and its optimum, with the level of the objective or the endless ray.

    >>> lp = fejer.models.linear_program(2)
    >>> picture = fejer.plot.program(lp, fejer.solve(lp))
    """
    if not isinstance(lp, LinearProgram | QuadraticProgram):
        raise TypeError(f"lp must be a LinearProgram or a QuadraticProgram, not {type(lp).__name__}")
    if result.status == Status.INFEASIBLE and (picture := _if_empty(lp.polyhedron, "feasible set", ax)):
        return picture
    gradient = lp.c + lp.Q @ np.nan_to_num(result.x) if isinstance(lp, QuadraticProgram) else lp.c
    better, marks = gradient if lp.maximize else -gradient, result.x[None]
    if result.status == Status.UNBOUNDED and result.certificate is not None:
        length = (np.linalg.norm(result.x) or 1.0) / np.linalg.norm(result.certificate)
        marks = np.array([result.x, result.x + length * result.certificate])
    scene = Scene(ax, [lp.polyhedron], marks, better, "toward a better objective")
    feasible = result.success or result.status == Status.UNBOUNDED
    scene.add_body(lp.polyhedron, BLUE, "feasible set", marks if feasible else None)
    if len(marks) == 2:
        start, end = scene.plane.flat(marks).tolist()
        scene.ax.annotate("", end, start, arrowprops={"arrowstyle": "->", "color": RED, "linewidth": 2})
    if not np.isfinite(result.x).all():
        return scene.finish(str(result.status))
    name = "optimum" if result.status == Status.OPTIMAL else "x"
    scene.add_line(marks[:1], color="black", marker="o", linestyle="none", label=name)
    if result.status == Status.OPTIMAL and isinstance(lp, QuadraticProgram):
        scene.add_contours(lp.Q, gradient, result.x, "levels of the objective")
    elif result.status == Status.OPTIMAL and better.any():
        scene.add_level(better, result.x, "level of the objective")
    return scene.finish(f"{result.status}, objective {result.fun:.6g}")


def path(P: Shape, points: ArrayLike | Iterable[Any], *, ax: "Axes | None" = None) -> "Axes":
    """Draws the path of a Fejér process: rows of points, or the results that a callback was given.

    >>> P, y = fejer.Polyhedron([[1, 1]], 1, bounds=(0, None)), [2, 3]
    >>> steps = [y]
    >>> landed = fejer.pseudoproject(P, y, callback=steps.append)
    >>> picture = fejer.plot.path(P, steps)
    """
    shape = as_set("P", P)
    if not isinstance(points, Iterable):
        raise TypeError(f"points must be rows of points or a list of results, not {type(points).__name__}")
    steps = valid.points(
        "points", [getattr(point, "x", point) for point in points], shape.dim, shape.column_names
    )
    if steps.ndim != 2 or len(steps) == 0:
        raise ValueError(f"points must have shape (k, {shape.dim}) with k > 0, not {steps.shape}")
    scene = Scene(ax, [shape], steps[::-1], steps[0] - steps[-1], "from the end to the start")
    scene.add_body(shape, BLUE, "set")
    scene.add_line(steps, color=GREY, marker=".", markersize=4, linewidth=1, label="path")
    scene.add_line(steps[:1], color=RED, marker="o", linestyle="none", label="start")
    scene.add_line(steps[-1:], color="black", marker="o", linestyle="none", label="end")
    return scene.finish(f"{len(steps):,} points of the path")
