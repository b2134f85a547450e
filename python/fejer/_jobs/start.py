"""`start=`: an earlier result or a point, as the numbers that the core begins from. It is only a hint."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from fejer._data import validation as valid
from fejer._data.hull import ConvexSet, Hull, count_multipliers
from fejer._data.results import ProgramResult, ProjectionResult, SeparationResult
from fejer._data.status import Result
from fejer._data.validation import Floats

Start: TypeAlias = ProjectionResult | ProgramResult | ArrayLike | None
SlabStart: TypeAlias = SeparationResult | ArrayLike | None


def _sized(name: str, values: Any, shape: tuple[int, ...]) -> Floats:
    """The result for an empty set has NaN, which is no error but only a poor start."""
    if np.shape(values) != shape:
        raise ValueError(f"{name} has shape {np.shape(values)}, but this problem needs {shape}")
    return np.where(np.isfinite(values), values, 0.0)


def _duals(P: ConvexSet, multipliers: Floats, weights: Floats | None, batch: tuple[int, ...] = ()) -> Floats:
    shape = (*batch, count_multipliers(P))
    if not isinstance(P, Hull):
        return _sized("start.multipliers", multipliers, shape)
    return np.zeros(shape) if weights is None else _sized("start.weights", weights, shape)


def _refuse(start: Result, wanted: str) -> TypeError:
    return TypeError(f"start must be a point or the result of {wanted}, not a {type(start).__name__}")


def point_start(start: Start, P: ConvexSet, batch: tuple[int, ...] = ()) -> tuple[Floats, Floats]:
    """x, and the multipliers or a hull's weights. `batch` is the leading shape of both."""
    shape = (*batch, P.dim)
    if isinstance(start, ProjectionResult | ProgramResult):
        x = _sized("start.x", start.x, shape)
        return x, _duals(P, start.multipliers, getattr(start, "weights", None), batch)
    if isinstance(start, Result):
        raise _refuse(start, "project or solve")
    return _sized("start", valid.points("start", start, P.dim), shape), np.zeros(
        (*batch, count_multipliers(P))
    )


def slab_start(start: SlabStart, M: ConvexSet, N: ConvexSet) -> tuple[Floats, Floats, list[Floats]]:
    """A point for each set, the vector from the first to the second, and multipliers or weights for each."""
    if isinstance(start, SeparationResult):
        pair = np.array([_sized("start.x", start.x, (M.dim,)), _sized("start.y", start.y, (M.dim,))])
        duals = [_duals(*side) for side in zip((M, N), start.multipliers, start.weights, strict=True)]
    elif isinstance(start, Result):
        raise _refuse(start, "separate")
    else:
        given = valid.points("start", start, M.dim)
        pair = _sized("start", given if given.ndim == 2 else [given, given], (2, M.dim))
        duals = [np.zeros(count_multipliers(P)) for P in (M, N)]
    return pair, pair[1] - pair[0], duals
