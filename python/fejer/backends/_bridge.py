"""What the back ends share: a host's model as a program, warm solves, and the hosts' view of a result."""

import io
import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, redirect_stderr
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse as sp

from fejer._data.bounds import as_other_solvers_read
from fejer._data.polyhedron import Polyhedron
from fejer._data.program import LinearProgram
from fejer._data.quadratic import Program as Program
from fejer._data.quadratic import QuadraticProgram
from fejer._data.results import ProgramResult
from fejer._data.validation import Floats
from fejer._jobs.solve import solve
from fejer._jobs.track import NSLP

_ONLY_FOR_SOLVE = frozenset(("nearest", "start", "vertex"))


@contextmanager
def importing(host: str) -> Iterator[None]:
    try:
        yield
    except ImportError as error:
        raise ImportError(
            f'this back end needs a recent {host}: pip install ".[{host}]" ({error})'
        ) from error


@dataclass(kw_only=True)
class Model:
    """A host's numbers, unchecked. None is no limit, and so is one of 1e20 or more."""

    c: Any
    A: Any
    lower: Any
    upper: Any
    lo: Any = None
    hi: Any = None
    Q: Any = None
    maximize: bool = False
    offset: float = 0.0
    row_names: Sequence[str] | None = None
    column_names: Sequence[str] | None = None

    def program(self, earlier: Program | None = None) -> Program:
        """Matrices that equal the earlier program's are shared with it, which tells the tracker so."""
        rows, dim = self.A.shape
        lower, upper = as_other_solvers_read(self.lower, self.upper, rows)
        fields: dict[str, Any] = {
            "lower": lower,
            "bounds": as_other_solvers_read(self.lo, self.hi, dim),
            "row_names": self.row_names,
            "column_names": self.column_names,
        }
        if earlier is not None and _equal(self.A, earlier.polyhedron.A):
            P = earlier.polyhedron.replace(upper=upper, **fields)
        else:
            P = Polyhedron(self.A, upper, **fields)
        objective: dict[str, Any] = {"c": np.array(self.c), "maximize": self.maximize, "offset": self.offset}
        if self.Q is None or _is_zero(self.Q):
            return LinearProgram(polyhedron=P, **objective)
        if (
            isinstance(earlier, QuadraticProgram)
            and earlier.column_names == P.column_names
            and _equal(self.Q, earlier.Q)
        ):
            return earlier.replace(polyhedron=P, **objective)
        return QuadraticProgram(self.Q, polyhedron=P, **objective)


def _in_rows(matrix: Any) -> Any:
    return matrix if isinstance(matrix, np.ndarray) else matrix.tocsr()


def _is_zero(matrix: Any) -> bool:
    return not (np.count_nonzero(matrix) if isinstance(matrix, np.ndarray) else matrix.count_nonzero())


def _equal(new: Any, old: Any) -> bool:
    if new.shape != old.shape or sp.issparse(new) != sp.issparse(old):
        return False
    if not sp.issparse(new):
        return np.array_equal(new, old)
    new = _in_rows(new)
    return all(
        np.array_equal(getattr(new, part), getattr(old, part)) for part in ("indptr", "indices", "data")
    )


class Rows:
    """Gathers a sparse matrix, row by row."""

    def __init__(self) -> None:
        self._starts = [0]
        self._columns: list[int] = []
        self._values: list[float] = []

    def add(self, columns: Iterable[int], values: Iterable[float]) -> None:
        self._columns += columns
        self._values += values
        self._starts.append(len(self._columns))

    def matrix(self, dim: int) -> sp.csr_array:
        parts = (
            np.array(self._values, float),
            np.array(self._columns, np.intc),
            np.array(self._starts, np.intc),
        )
        matrix = sp.csr_array(parts, shape=(len(self._starts) - 1, dim))
        matrix.sum_duplicates()
        return matrix


def stacked(equalities: Any, b: Any, inequalities: Any, h: Any, dim: int) -> dict[str, Any]:
    """`A`, `lower` and `upper` for the rows `equalities @ x == b` and then `inequalities @ x <= h`."""
    blocks = [block for block in (equalities, inequalities) if block is not None and block.shape[0] > 0]
    if len(blocks) < 2:
        A = blocks[0] if blocks else np.empty((0, dim))
    else:
        A = sp.vstack(list(map(sp.csr_array, blocks))) if any(map(sp.issparse, blocks)) else np.vstack(blocks)
    if b is None:
        return {"A": _in_rows(A), "lower": None, "upper": h}
    b, h = np.ravel(b), np.empty(0) if h is None else np.ravel(h)
    return {
        "A": _in_rows(A),
        "lower": np.concatenate([b, np.full(len(h), -math.inf)]),
        "upper": np.concatenate([b, h]),
    }


class Resolver:
    """Solves one host's model again and again, each time from the last answer."""

    def __init__(self) -> None:
        self.program: Program | None = None
        self.result: ProgramResult | None = None
        self._tracker: NSLP | None = None

    def solve(self, program: Program, warm: bool, options: dict[str, Any]) -> ProgramResult:
        self.program, self.result = program, None
        if not warm or not _ONLY_FOR_SOLVE.isdisjoint(options):
            self._tracker, self.result = None, solve(program, **options)
            return self.result
        if self._tracker is None:
            self._tracker = NSLP(program)
        else:
            self._tracker.update(program)
        self.result = self._tracker.solve(**options)
        return self.result

    def __reduce__(self) -> tuple[Any, ...]:
        return Resolver, ()  # hosts keep this in their models, which users copy and pickle


def derivatives(program: Program, multipliers: Floats) -> list[float]:
    """Shadow prices or reduced costs: how fast the optimum grows with each limit."""
    rates: list[float] = (multipliers + 0.0 if program.maximize else 0.0 - multipliers).tolist()
    return rates


def is_feasible(program: Program, result: ProgramResult) -> bool:
    """Whether a run that was cut short has a point to offer."""
    return bool(np.isfinite(result.x).all() and program.polyhedron.contains(result.x, result.tol))


class _Tee(io.StringIO):
    def __init__(self, streams: Sequence[Any]) -> None:
        super().__init__()
        self._streams = streams

    def write(self, text: str) -> int:
        for stream in self._streams:
            stream.write(text)
        return super().write(text)


@contextmanager
def log_to(streams: Sequence[Any]) -> Iterator[io.StringIO]:
    """Sends the log to the host's streams, if there are any, and keeps a copy."""
    log = _Tee(streams)
    if not streams:
        yield log
        return
    with redirect_stderr(log):
        yield log
