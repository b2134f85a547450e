"""The options and the results of Targeting."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fejer._data.program import LinearProgram
from fejer._data.results import ProgramResult
from fejer._data.status import Status, brief
from fejer._data.validation import Floats, positive_number, whole_number
from fejer._jobs.solve import solve
from fejer._run.options import CommonOptions, ProgramOptions

CROSS_METHODS = ("cross", "published")
_MOST_COORDINATES = 50_000_000  # of all the points of one cross
_MOST_COUNT = 2**31 - 1
_FAR_SHORT = 1e-4  # of the size of the objective's terms


class TrackingKeywords(CommonOptions, total=False):
    """The keywords of `TrackingOptions`, for type checkers."""

    K: int
    s: float | None
    w: float
    tries: int
    near: float
    far: float
    shrink: float
    stretch: float
    stop_distance: float
    relaxation: float
    cell_steps: int
    cell_tol: float


def _require_between(name: str, value: object, low: float, high: float = math.inf) -> None:
    if not low < positive_number(name, value) < high:
        wanted = f"finite and above {low:g}" if high == math.inf else f"between {low:g} and {high:g}"
        raise ValueError(f"{name} must be {wanted}, not {value}")


@dataclass(frozen=True, kw_only=True)
class TrackingOptions(ProgramOptions):
    K: int = 5
    s: float | None = None
    w: float = 2.0
    tries: int = 10
    near: float = 0.25
    far: float = 0.75
    shrink: float = 0.5
    stretch: float = 1.5
    stop_distance: float = 0.0
    relaxation: float = 1.0
    cell_steps: int = 5000
    cell_tol: float = 1e-6

    def methods(self) -> tuple[str, ...]:
        return (*super().methods(), *CROSS_METHODS)

    def validate(self) -> None:
        super().validate()
        for name, least in (("K", 3), ("tries", 1), ("cell_steps", 1)):
            if whole_number(name, getattr(self, name), least=least) > _MOST_COUNT:
                raise ValueError(f"{name} must be at most {_MOST_COUNT:,}, not {getattr(self, name)}")
        if self.K % 2 == 0:
            raise ValueError(f"K must be odd, not {self.K}")
        if self.s is not None:
            _require_between("s", self.s, 1e-100, 1e100)
        for name in ("w", "stretch"):
            _require_between(name, getattr(self, name), 1)
        for name in ("shrink", "cell_tol"):
            _require_between(name, getattr(self, name), 0, 1)
        for name in ("near", "far", "relaxation"):
            _require_between(name, getattr(self, name), 0)
        if self.near > self.far:
            raise ValueError(f"near must be at most far, not {self.near} and {self.far}")
        positive_number("stop_distance", self.stop_distance, allow_zero=True)

    def require_room(self, dim: int) -> None:
        if (coordinates := dim * (dim * (int(self.K) - 1) + 1)) > _MOST_COORDINATES:
            raise ValueError(
                f"a cross with K = {self.K} in {dim:,} dimensions has {coordinates:,} coordinates; "
                f'the limit is {_MOST_COORDINATES:,}, so lower K or use method="auto"'
            )


@dataclass(frozen=True, eq=False, repr=False)
class Cross:
    """One round of Targeting, with k = n(K − 1) + 1 cells. Cell 0 is the central one.

    Attributes:
        centre: The point z at which the cross was laid, of shape (n,).
        edge: The edge s of each cell.
        points: Shape (k, n). The point found in each cell, or NaN where the cell is empty.
        best: Shape (n,). For each axis, its cell with the best objective, or −1 if all are empty.
    """

    centre: Floats
    edge: float
    points: Floats
    best: NDArray[np.intc]
    _offset: float

    @property
    def corners(self) -> Floats:
        """The lowest corner of each cell, of shape (k, n)."""
        dim = len(self.centre)
        outwards = np.arange(1, (len(self.points) - 1) // (2 * dim) + 1)
        steps = np.kron(np.eye(dim), np.r_[-outwards, outwards][:, None])
        offsets: Floats = np.vstack([np.zeros(dim), steps]) - self._offset
        return self.centre + self.edge * offsets

    @property
    def empty(self) -> NDArray[np.bool_]:
        """Shape (k,). True for each cell in which no point of the polyhedron was found."""
        return np.isnan(self.points[:, 0])

    def __repr__(self) -> str:
        cells = f"{np.count_nonzero(~self.empty):,} of {len(self.points):,} cells met"
        return f"<Cross at {brief(self.centre)}, edge {self.edge:.3g}, {cells}>"


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class TargetingResult(ProgramResult):
    """A `ProgramResult` of `quest()` or of a cross. `cross` is the last round's, or None before the first."""

    cross: Cross | None = field(default=None, repr=False)


def with_cross(result: ProgramResult, parts: tuple[Any, ...] | None) -> TargetingResult:
    if parts is None:
        return TargetingResult(**vars(result))
    centre, edge, offset, points, best = parts
    return TargetingResult(
        **vars(result), cross=Cross(centre, edge, points.reshape(-1, len(centre)), best, offset)
    )


def with_shortfall(result: ProgramResult, lp: LinearProgram, options: ProgramOptions) -> ProgramResult:
    """Published Targeting cannot tell a stall from an optimum, so the default method is asked."""
    if result.status is not Status.FEASIBLE:
        return result
    seconds = max(0.0, options.seconds_allowed - result.seconds)
    best = solve(lp, tol=options.tol, time_limit=seconds, threads=1)
    if best.status is Status.UNBOUNDED:
        return replace(result, message="Targeting stopped at a feasible x, but the program is unbounded.")
    short = abs(best.fun - result.fun)
    terms = np.abs(lp.c) @ np.maximum(1, np.maximum(np.abs(best.x), np.abs(result.x)))
    if best.status is not Status.OPTIMAL or short <= _FAR_SHORT * terms:
        return result
    share = f" ({100 * short / abs(best.fun):.3g}%)" if abs(best.fun) > _FAR_SHORT * terms else ""
    message = (
        f"x is feasible, but Targeting stopped {short:.3g}{share} short of the optimum, {best.fun:.8g}; "
        "the default method reaches it."
    )
    return replace(result, message=message)
