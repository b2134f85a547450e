"""Small problems in whole numbers, and ways to restate them that should change neither verdict nor answer."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import fejer
import numpy as np
import scipy.sparse as sp

from harness import exact

AGREEMENT = 1e-6


@dataclass(frozen=True)
class Case:
    """Its first columns stand for those of the plain case, whose point is `(x - shift) * units`."""

    A: Any
    lower: Any
    upper: Any
    lo: Any
    hi: Any
    c: Any
    y: Any
    shift: Any = 0.0
    units: Any = 1.0
    size: float = 1.0  # of the numbers that an answer must be told apart from

    def polyhedron(self, sparse: bool = False) -> fejer.Polyhedron:
        A = sp.csr_array(self.A) if sparse else self.A
        return fejer.Polyhedron(A, self.upper, lower=self.lower, bounds=(self.lo, self.hi))

    def with_column(self, entries: Any, lo: float, hi: float, cost: float) -> "Case":
        ends = {"lo": lo, "hi": hi, "c": cost, "y": lo}
        longer = {name: np.r_[getattr(self, name), value] for name, value in ends.items()}
        return replace(self, A=np.c_[self.A, entries], **longer)


def plain_case(rng: np.random.Generator, largest: int = 6) -> Case:
    """Ties, parallel rows, zero rows and flat, open or empty sets are all common."""
    m, n = rng.integers(1, largest + 1, 2)
    A = rng.integers(-3, 4, (m, n)) * (rng.random((m, n)) < rng.choice([0.5, 0.8, 1]))
    centre, astray = rng.integers(-3, 4, n), rng.random() < 0.4

    def limits(values: Any, shares: list[float]) -> tuple[Any, Any]:
        values = values + astray * rng.integers(-2, 3, len(values))
        kind = rng.choice(5, len(values), p=shares)  # upper, lower, both, equal, neither
        below, above = rng.integers(0, 3, (2, len(values))) * (kind != 3)
        lower = np.where((kind == 0) | (kind == 4), -np.inf, values - below)
        return lower, np.where((kind == 1) | (kind == 4), np.inf, values + above)

    rows, bounds = limits(A @ centre, [0.35, 0.3, 0.15, 0.2, 0]), limits(centre, [0.1, 0.35, 0.3, 0.05, 0.2])
    c = rng.integers(-3, 4, n) * (rng.random(n) < 0.8)
    return Case(A.astype(float), *rows, *bounds, c.astype(float), rng.integers(-6, 7, n).astype(float))


def shifted(case: Case, rng: np.random.Generator) -> Case:
    size = 10.0 ** rng.integers(3, 13)
    shift = np.round(size * rng.uniform(-1, 1, len(case.c)))
    rows = {name: getattr(case, name) + case.A @ shift for name in ("lower", "upper")}
    columns = {name: getattr(case, name) + shift for name in ("lo", "hi", "y")}
    return replace(case, **rows, **columns, shift=shift, size=size)


def with_rows_in_other_units(case: Case, rng: np.random.Generator) -> Case:
    scales = np.where(case.A.any(axis=1), 10.0 ** rng.integers(-6, 7, len(case.A)), 1)
    return replace(case, A=case.A * scales[:, None], lower=case.lower * scales, upper=case.upper * scales)


def in_other_units(case: Case, rng: np.random.Generator) -> Case:
    """Columns in different units make another projection, so that is not asked for."""
    case, units = with_rows_in_other_units(case, rng), 10.0 ** rng.integers(-6, 4, len(case.c))
    costs = case.c * units * 10.0 ** rng.integers(-3, 7)
    return replace(
        case, A=case.A * units, lo=case.lo / units, hi=case.hi / units, c=costs, y=None, units=units
    )


def with_big_m(case: Case, rng: np.random.Generator) -> Case:
    size, at = 10.0 ** rng.integers(6, 14), float(rng.integers(2))
    entries = size * rng.integers(-1, 2, len(case.A))
    moved = {"lower": case.lower + at * entries, "upper": case.upper + at * entries}
    return replace(case.with_column(entries, at, at, 0), **moved, size=max(1, at * size))


def with_unused_penalty(case: Case, rng: np.random.Generator) -> Case:
    """A column that could mend rows, at a price that no optimum pays. Without an optimum it is in no row."""
    entries = rng.integers(-1, 2, len(case.A)) * (exact.least_cost(case.polyhedron(), case.c)[0] == "optimal")
    return replace(case.with_column(entries, 0, np.inf, 10.0 ** rng.integers(7, 21)), y=None)


def with_repeated_rows(case: Case, rng: np.random.Generator) -> Case:
    rows = np.r_[np.arange(len(case.A)), rng.integers(len(case.A), size=3)]
    scales = np.r_[np.ones(len(case.A)), rng.choice([1, 0.1, 1 / 3, 7], 3)]
    A, lower, upper = case.A[rows] * scales[:, None], case.lower[rows] * scales, case.upper[rows] * scales
    return replace(case, A=A, lower=lower, upper=upper)


DISGUISES: dict[str, Callable[[Case, np.random.Generator], Case]] = {
    "plain": lambda case, _: case,
    "shift": shifted,
    "units of rows": with_rows_in_other_units,
    "units": in_other_units,
    "big M": with_big_m,
    "unused penalty": with_unused_penalty,
    "repeated rows": with_repeated_rows,
}


def _fault(result: Any, problem: tuple[Any, ...], status: str, is_close: Callable[[], Any]) -> str:
    """`wrong` is a false claim. One that `differs` from the exact answer holds only to its allowances."""
    if result.status == "stalled":
        return "stalled"
    if not fejer.check(result, *problem) or (result.status == "infeasible" and status != "infeasible"):
        return "wrong"
    return "" if result.status == status and (status != "optimal" or is_close()) else "differs"


def faults(disguise: str, seed: int, largest: int = 6) -> Iterator[tuple[str, str]]:
    """Each job, and what was amiss with its result, if anything."""
    rng = np.random.default_rng(seed)
    plain = plain_case(rng, largest)
    case = DISGUISES[disguise](plain, rng)
    P, n = case.polyhedron(sparse=bool(rng.integers(2))), len(plain.c)
    close = AGREEMENT + 100 * np.finfo(float).eps * case.size

    def plain_x(result: Any) -> Any:
        return (result.x[:n] - case.shift) * case.units

    status, value = exact.least_cost(plain.polyhedron(), plain.c)
    lp = fejer.LinearProgram(case.c, P)
    for job, solve in (
        ("solve", fejer.solve),
        ("NSLP", lambda lp, **options: fejer.NSLP(lp).solve(**options)),
    ):
        best = solve(lp, threads=1)
        yield job, _fault(best, (lp,), status, lambda: abs(plain.c @ plain_x(best) - value) <= 10 * close)  # noqa: B023
    if case.y is not None:
        x, found = exact.projection(plain.polyhedron(), plain.y), fejer.project(P, case.y, threads=1)
        wanted = "infeasible" if x is None else "optimal"
        yield "project", _fault(found, (P, case.y), wanted, lambda: np.abs(plain_x(found) - x).max() <= close)
    wanted = "infeasible" if status == "infeasible" else "feasible"
    yield "explain", _fault(fejer.explain(P, threads=1), (P,), wanted, lambda: True)
