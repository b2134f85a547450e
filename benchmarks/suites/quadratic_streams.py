"""Streams of quadratic programs, beside warm DAQP and OSQP. PIQP, from cold, gives the right answers."""

from collections.abc import Callable, Iterator
from time import perf_counter
from typing import Any

import fejer
import numpy as np
import scipy.sparse as sp
from harness.measuring import figure, print_table

Program = fejer.QuadraticProgram
Step = Callable[
    [Program, set[str]], Callable[[], np.ndarray]
]  # converts the changes, and gives what is timed
AGREEMENT = 1e-4  # of each variable with PIQP's; they are of the order of 0.01 to 1


def mean_variance(n: int, steps: int, rolling: bool, rng: np.random.Generator) -> list[Program]:
    """Long-only portfolios within sector limits as forecasts drift, and with `rolling` the covariance too."""
    loadings, own, gains = (
        0.2 * rng.normal(size=(n, 10)),
        rng.uniform(0.05, 0.2, n),
        0.05 * rng.normal(size=n),
    )
    A = np.vstack([np.ones(n), np.arange(n) % 5 == np.arange(5)[:, None]])
    P = fejer.Polyhedron(A, [1, *[0.25] * 5], lower=[1, *[0.1] * 5], bounds=(0, 0.1))
    programs = [Program(loadings @ loadings.T + np.diag(own), -gains, P)]
    while len(programs) < steps:
        gains, loadings = gains + 5e-4 * rng.normal(size=n), loadings + 1e-4 * rng.normal(size=loadings.shape)
        risk = {"Q": loadings @ loadings.T + np.diag(own)} if rolling else {}
        programs.append(programs[-1].replace(c=-gains, **risk))
    return programs


def controller(
    masses: int, horizon: int, steps: int, condensed: bool, rng: np.random.Generator
) -> list[Program]:
    """Masses on springs, pushed about by noise. The states are variables unless they are `condensed` away."""
    springs, nx = np.eye(masses, k=1) + np.eye(masses, k=-1) - 2 * np.eye(masses), 2 * masses
    F = np.eye(nx) + 0.2 * np.block([[0.2 * springs, np.eye(masses)], [springs, 0 * springs]])
    G = 0.2 * np.vstack([0.2 * np.eye(masses), np.eye(masses)])
    dynamics = sp.eye_array(horizon * nx) - sp.kron(sp.eye_array(horizon, k=-1), F)
    forces, weights = sp.kron(sp.eye_array(horizon), G), sp.kron(sp.eye_array(horizon), np.eye(nx) + 0.1)
    effort, inverse = 0.1 * sp.eye_array(horizon * masses), np.linalg.inv(dynamics.toarray())
    response = inverse @ forces.toarray()
    if condensed:
        base = Program(
            response.T @ (weights @ response) + effort, 0, fejer.Polyhedron(response, bounds=(-0.5, 0.5))
        )
    else:
        most = np.r_[np.full(horizon * masses, 0.5), np.full(horizon * nx, 4.0)]
        P = fejer.Polyhedron(sp.hstack([-forces, dynamics]), bounds=(-most, most))
        base = Program(sp.block_diag([effort, weights]), 0, P)
    state, programs = np.r_[rng.uniform(-2, 2, masses), np.zeros(masses)], []
    for _ in range(steps):
        pushed = np.r_[F @ state, np.zeros((horizon - 1) * nx)]
        drift = inverse @ pushed
        changes = {"c": response.T @ (weights @ drift), "lower": -4 - drift, "upper": 4 - drift}
        programs.append(base.replace(**(changes if condensed else {"lower": pushed, "upper": pushed})))
        state = F @ state + G @ fejer.solve(programs[-1]).x[:masses] + 0.05 * rng.normal(size=nx)
    return programs


def _dense(matrix: Any) -> np.ndarray:
    return matrix.toarray() if sp.issparse(matrix) else np.array(matrix)


def _limits(qp: Program) -> tuple[np.ndarray, np.ndarray]:
    P = qp.polyhedron
    return np.r_[P.bounds[0], P.lower].clip(-1e30), np.r_[P.bounds[1], P.upper].clip(max=1e30)


def ours(first: Program) -> Step:
    tracker = fejer.NSLP(first, threads=1)

    def step(qp: Program, changed: set[str]) -> Callable[[], np.ndarray]:
        changes = {name: getattr(qp if name in "Qc" else qp.polyhedron, name) for name in changed}

        def run() -> np.ndarray:
            tracker.update(first.replace(**changes))
            result = tracker.solve()
            return result.x if result.success else np.nan * result.x

        return run

    return step


def daqp(first: Program) -> Step:
    import daqp

    model, (lower, upper) = daqp.Model(), _limits(first)
    sense = np.where(lower == upper, 5, 0).astype(np.intc)
    model.setup(_dense(first.Q), np.array(first.c), _dense(first.polyhedron.A), upper, lower, sense)

    def step(qp: Program, changed: set[str]) -> Callable[[], np.ndarray]:
        changes = {"f": np.array(qp.c)} | ({"H": _dense(qp.Q)} if "Q" in changed else {})
        if "upper" in changed:
            changes["blower"], changes["bupper"] = _limits(qp)
        return lambda: (model.update(**changes), model.solve())[1][0]

    return step


def osqp(first: Program) -> Step:
    import osqp

    solver, A = osqp.OSQP(), sp.vstack([sp.eye_array(first.dim), sp.csr_array(first.polyhedron.A)])
    settings = {"eps_abs": 1e-6, "eps_rel": 1e-6, "max_iter": 100_000, "verbose": False}
    solver.setup(
        sp.csc_matrix(sp.triu(first.Q)), np.array(first.c), sp.csc_matrix(A), *_limits(first), **settings
    )

    def step(qp: Program, changed: set[str]) -> Callable[[], np.ndarray]:
        changes = {"q": np.array(qp.c)} | (
            {"Px": sp.csc_matrix(sp.triu(qp.Q)).data} if "Q" in changed else {}
        )
        if "upper" in changed:
            changes["l"], changes["u"] = _limits(qp)
        return lambda: (solver.update(**changes), solver.solve(raise_error=False))[1].x

    return step


def piqp(_: Program) -> Step:
    import piqp

    def step(qp: Program, changed: set[str]) -> Callable[[], np.ndarray]:
        P, is_sparse = qp.polyhedron, sp.issparse(qp.Q)
        form, equal = sp.csc_matrix if is_sparse else np.asfortranarray, P.lower == P.upper
        rows = form(P.A[equal]), P.upper[equal], form(P.A[~equal]), P.lower[~equal], P.upper[~equal]
        data = form(qp.Q), np.array(qp.c), *rows, *map(np.array, P.bounds)

        def run() -> np.ndarray:
            solver = piqp.SparseSolver() if is_sparse else piqp.DenseSolver()
            solver.settings.eps_duality_gap_abs = solver.settings.eps_duality_gap_rel = 1e-11
            solver.setup(*data)
            solver.solve()
            return solver.result.x.copy()

        return run

    return step


def follow(
    solver: Callable[[Program], Step], programs: list[Program], changed: set[str]
) -> tuple[float, np.ndarray]:
    """The mean seconds of a step after the first, and every answer."""
    step, seconds, answers = solver(programs[0]), [], []
    for qp in programs:
        run = step(qp, changed)
        start = perf_counter()
        x = run()
        seconds.append(perf_counter() - start)
        answers.append(np.array(x))
    return float(np.mean(seconds[1:])), np.array(answers)


def rows(steps: int, rng: np.random.Generator) -> Iterator[list[str]]:
    limits = {"lower", "upper"}
    streams = {
        "portfolio of 50": (lambda: mean_variance(50, steps, False, rng), {"c"}),
        "portfolio of 50, rolling Q": (lambda: mean_variance(50, steps, True, rng), {"c", "Q"}),
        "portfolio of 500": (lambda: mean_variance(500, steps // 4, False, rng), {"c"}),
        "portfolio of 500, rolling Q": (lambda: mean_variance(500, steps // 10, True, rng), {"c", "Q"}),
        "controller, condensed, 60 variables": (lambda: controller(3, 20, steps, True, rng), {"c"} | limits),
        "controller, sparse, 540 variables": (lambda: controller(6, 30, steps // 2, False, rng), limits),
    }
    for name, (make, changed) in streams.items():
        programs = make()
        runs = [follow(solver, programs, changed) for solver in (ours, daqp, osqp, piqp)]
        misses = [int((~(np.abs(x - runs[-1][1]).max(axis=1) <= AGREEMENT)).sum()) for _, x in runs]
        notes = [f", {count} wrong" if count else "" for count in misses]
        yield [
            name,
            *(f"{figure(1e6 * seconds)}{note}" for (seconds, _), note in zip(runs, notes, strict=True)),
        ]


def main(quick: bool = False, seed: int = 0) -> None:
    header = ["Stream", "fejer", "Warm DAQP", "Warm OSQP, to 1e-6", "Cold PIQP"]
    print_table("Microseconds a step", header, rows(60 if quick else 200, np.random.default_rng(seed)))
