"""What a search returns."""

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from fejer._data.status import Result

Floats = NDArray[np.float64]


@dataclass(frozen=True, eq=False, repr=False)
class Trials:
    """The k trials of a search in N variables with m constraints, in the order that their values arrived.

    `x` has shape (k, N), `fun` (k,) and `constraints` (k, m); NaN stands for a value that was not evaluated
    or not computable. `index` (k,) is the number, from 1, of the violated constraint, m + 1 at a feasible
    point, and 0 at a point that is not computable.
    """

    x: Floats
    fun: Floats
    constraints: Floats
    index: NDArray[np.int64]

    def __len__(self) -> int:
        return len(self.fun)

    def __repr__(self) -> str:
        return f"<{len(self)} trials>"


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class SearchResult(Result):
    """The best trial of a search. Nothing proves it the global minimum, so `status` is `feasible` at best.

    `x` (N,) is the best feasible point and `fun` its value. If there is none, `fun` is NaN and `x` is the
    point that came nearest to passing the constraints, or NaN if nothing was computable. `nfev` counts the
    calls of the objective, `constraint_nfev` those of each constraint, and `nit` the rounds of trials.
    `level` and `curves` are those in use at the end.

    No point of the box is farther than `widest_gap` from a trial, with each side counted as 1. `converged`
    says that the search ended by itself: for the method "auto", with that gap at most 1.25 N times `tol`.
    """

    x: Floats
    fun: float
    nfev: int
    constraint_nfev: tuple[int, ...]
    trials: Trials
    converged: bool
    widest_gap: float = math.nan
    level: int = field(repr=False)
    curves: int = field(repr=False)
    bounds: Floats = field(repr=False)
