"""The checked description of a search: its box and its settings."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from fejer._core import lipschitz as core
from fejer._data.validation import one_of, positive_number, real_array, whole_number

METHODS = ("auto", "published")
MOST_CONSTRAINTS = 1000
TRIALS_PER_VARIABLE = 1000  # the default budget

Box = tuple[tuple[float, float], ...]


@dataclass(frozen=True)
class Setup:
    """Everything that fixes the order of the trials. Made by `checked_setup`."""

    bounds: Box
    constraints: int
    method: str
    reliability: float | None
    detail: int | str
    curves: int | None
    tol: float

    @property
    def default_budget(self) -> int:
        return TRIALS_PER_VARIABLE * max(1, _free(self.bounds))

    def new_core(self) -> core.Search:
        lower, upper = np.array(self.bounds).T
        level = self.detail if isinstance(self.detail, int) else 0
        curves = min(self.curves or 0, core.MOST_DIMENSIONS**2)
        published = self.method == "published"
        return core.Search(
            lower, upper, self.constraints, published, self.reliability or 0, level, curves, self.tol
        )


def _free(bounds: Box) -> int:
    return sum(low < high for low, high in bounds)


def _checked_bounds(bounds: Any) -> Box:
    if hasattr(bounds, "lb") and hasattr(bounds, "ub"):  # scipy.optimize.Bounds
        bounds = np.column_stack(np.broadcast_arrays(bounds.lb, bounds.ub))
    pairs = real_array("bounds", bounds)
    if pairs.shape == (2,):
        pairs = pairs[None]
    if pairs.ndim != 2 or pairs.shape[1] != 2 or len(pairs) == 0:
        raise ValueError(f"bounds must hold a (low, high) pair for each variable, not shape {pairs.shape}")
    box = tuple((low, high) for low, high in pairs.tolist())
    for i, (low, high) in enumerate(box):
        if not (math.isfinite(low) and math.isfinite(high)):
            raise ValueError(f"bounds[{i}] is ({low}, {high}); a global search needs finite bounds")
        if low > high:
            raise ValueError(f"bounds[{i}] is reversed: {low} is above {high}")
    if _free(box) > core.MOST_DIMENSIONS:
        raise ValueError(f"bounds has {_free(box)} free variables; the limit is {core.MOST_DIMENSIONS}")
    return box


def checked_setup(
    bounds: Any, constraints: Any, method: Any, reliability: Any, detail: Any, curves: Any, tol: Any
) -> Setup:
    box = _checked_bounds(bounds)
    if (count := whole_number("constraints", constraints, least=0)) > MOST_CONSTRAINTS:
        raise ValueError(f"there are {count} constraints; the limit is {MOST_CONSTRAINTS}")
    if reliability is not None:
        reliability = positive_number("reliability", reliability)
        if not 1 < reliability <= 1e6:
            raise ValueError(f"reliability must be above 1 and at most 1e6, not {reliability}")
    if isinstance(detail, str):
        if detail != "grow":
            raise ValueError(f"detail must be 'grow' or a whole number, not {detail!r}")
    elif (detail := whole_number("detail", detail)) > (finest := core.finest_level(_free(box))):
        raise ValueError(f"detail must be at most {finest} with {_free(box)} free variables, not {detail}")
    if (tol := positive_number("tol", tol)) >= 1:
        raise ValueError(f"tol must be below 1, not {tol}")
    curves = None if curves is None else whole_number("curves", curves)
    return Setup(box, count, one_of("method", method, METHODS), reliability, detail, curves, tol)
