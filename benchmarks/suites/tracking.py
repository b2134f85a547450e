"""Tracking a drifting linear program, against HiGHS restarted from its last basis; and the cross."""

import argparse
from collections.abc import Iterator
from pathlib import Path
from time import perf_counter

import fejer
import numpy as np
from harness import workloads
from harness.measuring import DATA
from harness.workloads import System

Step = tuple[np.ndarray, np.ndarray, np.ndarray]  # c, lower, upper
Timed = tuple[float, float]  # seconds, and the optimum or NaN

SHIFT, FAILURE = 1e-3, 60.0  # seconds, in a geometric mean
SLOW_NETLIB = ("dfl001", "pilot", "pilot87", "qap12", "qap15")  # their cold starts would outlast all the rest
QUICK_NETLIB = ("afiro", "sc205", "share2b", "scagr25", "ship04s")


def program(system: System, c: np.ndarray) -> fejer.LinearProgram:
    P = fejer.Polyhedron(system.A, system.upper, lower=system.lower, bounds=(system.lo, system.hi))
    return fejer.LinearProgram(c, P)


def ours(system: System, steps: list[Step]) -> list[Timed]:
    """The time covers replace, update and solve. An answer counts only if its proof holds."""
    lp = program(system, steps[0][0])
    tracker, timed = fejer.NSLP(lp, time_limit=FAILURE), []
    for c, lower, upper in steps:
        changes = {"c": c, "upper": upper} | ({} if lower is system.lower else {"lower": lower})
        start = perf_counter()
        now = lp.replace(**changes)
        tracker.update(now)
        result = tracker.solve()
        timed.append((perf_counter() - start, result, now))
    return [(seconds if fejer.check(result, now) else FAILURE, result.fun) for seconds, result, now in timed]


def highs(system: System, steps: list[Step]) -> list[Timed]:
    import highspy
    import scipy.sparse as sp

    A, (m, n) = sp.csr_matrix(system.A), system.A.shape
    solver = highspy.Highs()
    solver.setOptionValue("output_flag", False)
    solver.addVars(n, system.lo, system.hi)
    solver.addRows(m, system.lower, system.upper, A.nnz, A.indptr[:-1], A.indices, A.data)
    rows, columns, timed = np.arange(m, dtype=np.int32), np.arange(n, dtype=np.int32), []
    for c, lower, upper in steps:
        start = perf_counter()
        solver.changeRowsBounds(m, rows, lower, upper)
        solver.changeColsCost(n, columns, c)
        solver.run()
        seconds = perf_counter() - start
        solved = solver.getModelStatus() == highspy.HighsModelStatus.kOptimal
        timed.append((seconds, solver.getInfo().objective_function_value if solved else np.nan))
    return timed


def race(system: System, steps: list[Step]) -> tuple[np.ndarray, np.ndarray, int]:
    """Each side's seconds for the steps after the first, and the number of steps at which they disagree."""
    mine, theirs = np.array(ours(system, steps)), np.array(highs(system, steps))
    values = [np.where(np.isfinite(side[:, 1]), side[:, 1], np.nan) for side in (mine, theirs)]
    return mine[1:, 0], theirs[1:, 0], int((~np.isclose(*values, rtol=1e-6, equal_nan=True)).sum())


def netlib_drift(system: System, c: np.ndarray, count: int, seed: int) -> list[Step]:
    """Each cost, and each row's limits together, take a random walk of 0.01% a step."""
    rng = np.random.default_rng(seed)
    costs, rows = (1 + 1e-4 * rng.normal(size=(count, k)).cumsum(axis=0) for k in system.A.shape[::-1])
    walk = [(c * u, system.lower * v, system.upper * v) for u, v in zip(costs, rows, strict=True)]
    return [(c, system.lower, system.upper), *walk]


def netlib_files(quick: bool) -> list[Path]:
    files = sorted((DATA / "netlib").glob("*.mps*"))
    if quick:
        return [path for path in files if path.name.split(".")[0] in QUICK_NETLIB]
    return [path for path in files if path.name.split(".")[0] not in SLOW_NETLIB]


def row(title: str, mine: np.ndarray, theirs: np.ndarray, disagreements: int, target: str) -> str:
    """`mine` and `theirs` hold the typical and the 99th-percentile step."""
    times = " | ".join(f"{1e3 * seconds:.3g}" for seconds in (*mine, *theirs))
    return f"| {title} | {times} | {theirs[0] / mine[0]:.2f}× | {target} | {disagreements} |"


def drift_rows(quick: bool, seed: int) -> Iterator[str]:
    for m, n, count, target in ((200, 50, 2000, "3×; 15×"), (2000, 200, 200, "10×; 50×")):
        system, walk = workloads.drift(m, n, count // 10 if quick else count, seed)
        *sides, wrong = race(system, [(c, system.lower, upper) for c, upper in walk])
        yield row(f"drift {m:,} × {n}", *(np.percentile(side, [50, 99]) for side in sides), wrong, target)


def netlib_rows(quick: bool, seed: int) -> Iterator[str]:
    races = []
    for path in netlib_files(quick):
        system, _, c = workloads.from_mps(path)
        races.append(race(system, netlib_drift(system, c, 5, seed)))
    if not races:
        yield "\nThe Netlib files are absent; set FEJER_DATA to run their row."
        return
    medians = np.array([[np.median(mine), np.median(theirs)] for mine, theirs, _ in races])
    means = np.exp(np.log(medians + SHIFT).mean(axis=0)) - SHIFT
    tails = [np.percentile(np.concatenate([one[side] for one in races]), 99) for side in (0, 1)]
    yield row(f"{len(races)} Netlib LPs", *np.c_[means, tails], sum(one[2] for one in races), "report; 2×")
    yield (
        f"\nThe Netlib row has the geometric mean, shifted by 1 ms, of each program's median step. "
        f"fejer was the faster on {(medians[:, 0] < medians[:, 1]).sum()} of {len(races)}."
    )


def cross_rows(quick: bool, seed: int) -> Iterator[str]:
    for n in (10,) if quick else (10, 20, 30):
        system, [(c, _)] = workloads.drift(4 * n, n, 1, seed)
        for title, lp in (("Model", fejer.models.linear_program(n)), ("random", program(system, c))):
            optimum = fejer.solve(lp).fun
            for method in ("cross", "published"):
                result = fejer.NSLP(lp, method=method).solve(time_limit=1 if quick else 5)
                status = (
                    f"{result.status}{', wrongly' if result.success and not fejer.check(result, lp) else ''}"
                )
                error = abs(result.fun - optimum) / abs(optimum)
                yield f"| {title} | {n} | {method} | {status} | {error:.1e} | {result.seconds:.3g} |"


def main(quick: bool = False, seed: int = 0) -> None:
    print("| Problem | fejer, median ms | 99th percentile | HiGHS, median ms | 99th percentile ", end="")
    print("| Speed-up | Required; goal | Steps that disagree |\n|---|---|---|---|---|---|---|---|")
    for rows in (drift_rows, netlib_rows):
        for line in rows(quick, seed):
            print(line, flush=True)
    print("\n| LP | n | Method | Status | Relative error | Seconds |\n|---|---|---|---|---|---|")
    for line in cross_rows(quick, seed):
        print(line, flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="fewer steps and problems")
    parser.add_argument("--seed", type=int, default=0)
    main(**vars(parser.parse_args()))
