"""The picture of an empty set: limits that cannot hold together."""

from collections.abc import Sequence
from itertools import combinations, cycle
from typing import TYPE_CHECKING

import numpy as np
import scipy.sparse as sp

from fejer._conflict.explanation import explain
from fejer._data.conflicts import Limit
from fejer._data.polyhedron import Polyhedron
from fejer._data.validation import Floats
from fejer._jobs.separate import separate
from fejer.plot._canvas import BLUE, GREEN, ORANGE, PURPLE
from fejer.plot._scene import Scene

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SECONDS = 10
_MOST_LISTED = 5
_MOST_HALF_PLANES = 4  # an irreducible conflict in the plane has three at most


def conflict_picture(P: Polyhedron, label: str, ax: "Axes | None") -> "Axes | None":
    """None unless `P` is proven empty."""
    members = explain(P, time_limit=_SECONDS).members
    if not members:
        return None
    if P.dim <= 2 and len(members) <= _MOST_HALF_PLANES:
        scene = _half_planes(P, members, ax)
    else:
        scene = _one_against_the_rest(P, members, ax)
    scene.add_absent(BLUE, label)
    count = "1 limit cannot hold" if len(members) == 1 else f"{len(members):,} limits cannot hold together"
    return scene.finish(f"infeasible: {count}")


def _only(P: Polyhedron, members: Sequence[Limit]) -> Polyhedron:
    """The set that these limits make alone."""
    count = len(P.upper)
    ends = {"lower": np.full(count + P.dim, -np.inf), "upper": np.full(count + P.dim, np.inf)}
    for limit in members:
        ends[limit.side][limit.index + count * (limit.kind == "bound")] = limit.value
    rows = sorted({limit.index for limit in members if limit.kind == "row"})
    return Polyhedron(
        P.A[rows],
        ends["upper"][rows],
        lower=ends["lower"][rows],
        bounds=(ends["lower"][count:], ends["upper"][count:]),
        column_names=P.column_names,
    )


def _normal(P: Polyhedron, limit: Limit) -> Floats:
    if limit.kind == "bound":
        return np.eye(1, P.dim, limit.index).ravel()
    return np.ravel(sp.csr_array(P.A[[limit.index]]).toarray())


def _half_planes(P: Polyhedron, members: Sequence[Limit], ax: "Axes | None") -> Scene:
    """The window holds the points where their edges cross; or, if they are parallel, a point of each."""
    edges = [(normal, limit.value) for limit in members if (normal := _normal(P, limit)).any()]
    pairs = ((np.array([a, b]), [s, t]) for (a, s), (b, t) in combinations(edges, 2))
    marks = [np.linalg.solve(both, ends) for both, ends in pairs if np.linalg.matrix_rank(both) == 2]
    if not marks and edges:
        marks = [normal * value / (normal @ normal) for normal, value in edges]
        marks += [2 * marks[0] - marks[-1], 2 * marks[-1] - marks[0]]  # as much of each as of the gap
    scene = Scene(ax, [P], np.reshape(marks, (-1, P.dim)), np.zeros(P.dim), "x[0]")
    for limit, colour in zip(members, cycle((ORANGE, GREEN, PURPLE))):
        scene.add_half_plane(_only(P, [limit]), colour, str(limit))
    return scene


def _one_against_the_rest(P: Polyhedron, members: Sequence[Limit], ax: "Axes | None") -> Scene:
    """Without one limit the rest can hold, so they make two sets with a gap between them."""
    first, *others = members
    one, rest = _only(P, [first]), _only(P, others)
    slab = separate(one, rest, time_limit=_SECONDS)
    pair = np.array([slab.x, slab.y])
    scene = Scene(ax, [one, rest], pair, _normal(P, first), "across the first limit")
    scene.add_body(one, ORANGE, str(first), slab.x if slab.success else None)
    if others:
        listed = [*map(str, others[:_MOST_LISTED])]
        if len(others) > _MOST_LISTED:
            listed.append(f"and {len(others) - _MOST_LISTED:,} more")
        scene.add_body(rest, GREEN, "\n".join(listed), slab.y if slab.success else None)
    if slab.success:
        scene.add_line(pair, color="black", marker="o", markersize=5, label=f"gap of {slab.distance:.3g}")
    return scene
