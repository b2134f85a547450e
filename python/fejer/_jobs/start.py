"""`start=`: an earlier result or a point, as the numbers that the core begins from. It is only a hint."""

from typing import Any, TypeAlias

import numpy as np

from fejer._data import validation as valid
from fejer._data.hull import ConvexSet, Hull, count_multipliers
from fejer._data.labels import reordering
from fejer._data.results import ProgramResult, ProjectionResult, SeparationResult
from fejer._data.shares import gathered
from fejer._data.status import Result
from fejer._data.validation import Floats, Names, VectorLike

Start: TypeAlias = ProjectionResult | ProgramResult | VectorLike | None
SlabStart: TypeAlias = SeparationResult | VectorLike | None


def _sized(name: str, values: Any, shape: tuple[int, ...]) -> Floats:
    """The result for an empty set has NaN, which is no error but only a poor start."""
    if np.shape(values) != shape:
        raise ValueError(f"{name} has shape {np.shape(values)}, but this problem needs {shape}")
    return np.where(np.isfinite(values), values, 0.0)


def _moved(values: Floats, given: Names, wanted: Names) -> Floats:
    order = reordering(given, wanted)
    return values if order is None else values[..., order]


def _duals(P: ConvexSet, multipliers: Floats, weights: Floats | None, batch: tuple[int, ...] = ()) -> Floats:
    shape = (*batch, count_multipliers(P))
    if not isinstance(P, Hull):
        return _sized("start.multipliers", multipliers, shape)
    return np.zeros(shape) if weights is None else _sized("start.weights", weights, shape)


def _refuse(start: Result, wanted: str) -> TypeError:
    return TypeError(f"start must be a point or the result of {wanted}, not a {type(start).__name__}")


def point_start(start: Start, P: ConvexSet, batch: tuple[int, ...] = ()) -> tuple[Floats, Floats]:
    """x, and the multipliers or a hull's weights. `batch` is the leading shape of both."""
    shape, start = (*batch, P.dim), gathered(start)
    if isinstance(start, ProjectionResult | ProgramResult):
        x = _sized("start.x", _moved(start.x, start.column_names, P._column_names), shape)
        return x, _duals(
            P,
            _moved(start.multipliers, start.row_names, P._row_names),
            getattr(start, "weights", None),
            batch,
        )
    if isinstance(start, Result):
        raise _refuse(start, "project or solve")
    return _sized("start", valid.points("start", start, P.dim, P._column_names), shape), np.zeros(
        (*batch, count_multipliers(P))
    )


def slab_start(start: SlabStart, M: ConvexSet, N: ConvexSet) -> tuple[Floats, Floats, list[Floats]]:
    """A point for each set, the vector from the first to the second, and multipliers or weights for each."""
    names = M._column_names or N._column_names
    if isinstance(start, SeparationResult):
        pair = np.array([_sized("start.x", start.x, (M.dim,)), _sized("start.y", start.y, (M.dim,))])
        pair, sides = (
            _moved(pair, start.column_names, names),
            zip((M, N), start.multipliers, start.row_names, start.weights, strict=True),
        )
        duals = [_duals(P, _moved(values, rows, P._row_names), weights) for P, values, rows, weights in sides]
    elif isinstance(start, Result):
        raise _refuse(start, "separate")
    else:
        given = valid.points("start", start, M.dim, names)
        pair = _sized("start", given if given.ndim == 2 else [given, given], (2, M.dim))
        duals = [np.zeros(count_multipliers(P)) for P in (M, N)]
    return pair, pair[1] - pair[0], duals
