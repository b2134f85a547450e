"""A linear program whose polyhedron moves in equal shifts."""

import itertools
import math
from collections.abc import Iterator
from time import perf_counter

from numpy.typing import ArrayLike

from fejer._data import validation as valid
from fejer._data.program import LinearProgram, checked_program
from fejer._data.validation import positive_number, whole_number

_SHORTEST_PERIOD = 1e-9


class Translation:
    """What `translation` returns. Give it to `NSLP` in place of a program, or iterate over it.

    Iterating yields, without end, the program as it is at that moment; each item counts as one iteration.
    """

    def __init__(
        self, lp: LinearProgram, d: ArrayLike, *, every: int | None = None, period: float | None = None
    ) -> None:
        self._lp = checked_program(lp)
        self._d = valid.named_vector("d", d, lp.dim, lp.column_names, 0.0)
        if (every is None) == (period is None):
            raise ValueError("give either every, in iterations, or period, in seconds")
        self._every = None if every is None else whole_number("every", every)
        self._period = None if period is None else positive_number("period", period)
        if self._period is not None and not _SHORTEST_PERIOD <= self._period < math.inf:
            raise ValueError(f"period must be finite and at least {_SHORTEST_PERIOD} seconds, not {period}")
        self._row_shift = lp.polyhedron.A @ self._d
        self._started = perf_counter()

    @property
    def every(self) -> int | None:
        return self._every

    @property
    def period(self) -> float | None:
        return self._period

    def shifts(self, iterations: int = 0) -> int:
        """How many shifts there have been: by now with `period`, or in so many iterations with `every`."""
        if self._period is None:
            return whole_number("iterations", iterations, least=0) // (self._every or 1)
        return int((perf_counter() - self._started) / self._period)

    def at(self, shifts: int) -> LinearProgram:
        """The program after so many shifts. It shares the matrix of the first."""
        count, P = float(whole_number("shifts", shifts, least=0)), self._lp.polyhedron
        rows, columns, (lo, hi) = count * self._row_shift, count * self._d, P.bounds
        return self._lp.replace(
            lower=P.lower + rows, upper=P.upper + rows, bounds=(lo + columns, hi + columns)
        )

    def _wait(self, shifts: int, iterations: int) -> tuple[float, float]:
        """The iterations and the seconds from now until the shift that follows so many."""
        if self._period is None:
            return min((shifts + 1) * (self._every or 1) - iterations, 2**62), math.inf
        return math.inf, self._started + (shifts + 1) * self._period - perf_counter()

    def __iter__(self) -> Iterator[LinearProgram]:
        return (self.at(self.shifts(iterations)) for iterations in itertools.count())

    def __repr__(self) -> str:
        pace = f"{self._every:,} iterations" if self._every else f"{self._period:g} s"
        return f"<Translation of {self._lp!r}, every {pace}>"


def translation(
    lp: LinearProgram, d: ArrayLike, *, every: int | None = None, period: float | None = None
) -> Translation:
    """The moving polyhedron of Sokolinskaya and Sokolinsky: after k shifts it is the first one plus k·d.

    Args:
        lp: The program at the start. Its costs stay the same.
        d: One shift, of shape (n,), or one number for all coordinates.
        every: Shift after so many iterations of the solver that follows it.
        period: Or shift after so many seconds. The clock starts with this call and never pauses.

    Example:
        >>> import fejer
        >>> moving = translation(fejer.models.linear_program(2), 10, every=100)
        >>> fejer.NSLP(moving.at(3)).solve().x.tolist()
        [230.0, 130.0]
    """
    return Translation(lp, d, every=every, period=period)
