"""The forms in which bounds may be given."""

import math
from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np

from fejer._core.data import frozen_copy
from fejer._data import labels
from fejer._data import validation as valid
from fejer._data.validation import Floats, VectorLike

BoundsLike: TypeAlias = tuple[VectorLike | None, VectorLike | None] | Mapping[Any, tuple[Any, Any]] | None

INFINITE_ELSEWHERE = 1e20  # SciPy, HiGHS and CPLEX take a limit of this size for none
_LARGEST_ELSEWHERE = math.nextafter(INFINITE_ELSEWHERE, 0)


def _is_pair(value: Any) -> bool:
    return isinstance(value, tuple | list) and len(value) == 2


def _could_be_scipys(bounds: Any) -> bool:
    """In two dimensions, a (min, max) for each variable has the shape of our (lo, hi)."""
    if isinstance(bounds, np.ndarray):
        square = bounds.shape == (2, 2) and (bounds.dtype.kind == "O" or all(bounds[:, 0] <= bounds[:, 1]))
    else:
        ours = isinstance(bounds, tuple) and all(isinstance(side, list) for side in bounds)
        square = not ours and all(map(_is_pair, bounds))
    return square and not np.array_equal(bounds[0][1], bounds[1][0])  # else both readings agree


def sides_of(bounds: Any, dim: int) -> tuple[Any, Any]:
    """The lower and the upper bounds, still unchecked."""
    if bounds is None:
        return None, None
    if type(bounds) is tuple and len(bounds) == 2 and (dim != 2 or type(bounds[0]) is not tuple):
        return bounds
    if hasattr(bounds, "lb") and not hasattr(bounds, "iloc"):
        return np.squeeze(bounds.lb), np.squeeze(bounds.ub)
    if labels.is_frame(bounds) and bounds.shape[1] == 2:
        return bounds[bounds.columns[0]], bounds[bounds.columns[1]]
    if isinstance(bounds, Mapping) or (labels.is_series(bounds) and bounds.dtype.kind == "O"):
        for name, pair in bounds.items():
            if not _is_pair(pair):
                raise ValueError(f"bounds[{name!r}] must be a pair (min, max), not {pair!r}")
        lo, hi = ({name: pair[side] for name, pair in bounds.items()} for side in (0, 1))
        return lo, hi
    if (
        isinstance(bounds, str)
        or labels.is_frame(bounds)
        or not hasattr(bounds, "__len__")
        or len(bounds) != 2
    ):
        raise ValueError(
            "bounds must be a pair (lo, hi), each a number, None or one number for each variable; "
            "Polyhedron.from_scipy takes a (min, max) for each variable"
        )
    if dim == 2 and _could_be_scipys(bounds):
        labels.warn(
            f"bounds was read as lo = {bounds[0]} and hi = {bounds[1]}; write a tuple of two lists, "
            "([...], [...]), if so meant, or use Polyhedron.from_scipy for a (min, max) for each variable"
        )
    lo, hi = bounds
    return lo, hi


def _ordinary(side: Any, size: int, absent: float) -> Floats | None:
    """The limits at once, if there are none or if none is huge."""
    if side is None:
        return valid.plain_limits(None, size, absent)
    return frozen_copy(side, size, -_LARGEST_ELSEWHERE, _LARGEST_ELSEWHERE)


def as_other_solvers_read(lower: Any, upper: Any, size: int) -> tuple[Floats, Floats]:
    """Limits from a model that was written for other solvers, as ours.

    A huge limit is none. One that nothing meets, such as x >= inf, becomes a crossed pair.
    """
    ordinary = _ordinary(lower, size, -math.inf), _ordinary(upper, size, math.inf)
    if ordinary[0] is not None and ordinary[1] is not None:
        return ordinary[0], ordinary[1]
    sides = []
    for name, side, absent in (("a lower limit", lower, -math.inf), ("an upper limit", upper, math.inf)):
        if isinstance(side, list):
            side = [absent if limit is None else limit for limit in side]
        limits = valid.frozen_vector(name, absent if side is None else side, size, -math.inf, math.inf)
        far = limits >= INFINITE_ELSEWHERE if absent > 0 else limits <= -INFINITE_ELSEWHERE
        sides.append(np.where(far, absent, limits))
    least, most = sides
    hopeless = (least == math.inf) | (most == -math.inf)
    least[hopeless], most[hopeless] = 1, 0
    return least, most
