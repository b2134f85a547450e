"""Tracking a drifting linear program, against HiGHS restarted from its last basis; and the cross."""

import argparse
from collections.abc import Iterator
from pathlib import Path

import fejer
import numpy as np
from harness import workloads
from harness.following import Step, changes_of, disagreements, highs_replies, our_replies
from harness.measuring import DATA, FAILURE, SHIFT
from harness.workloads import System

SLOW_NETLIB = ("dfl001", "pilot", "pilot87", "qap12", "qap15")  # their cold starts would outlast all the rest
QUICK_NETLIB = ("afiro", "sc205", "share2b", "scagr25", "ship04s")


def race(steps: list[Step]) -> tuple[np.ndarray, np.ndarray, int]:
    """Each side's seconds for the steps after the first, and the number of steps at which they disagree."""
    changes = changes_of(steps)
    mine, theirs = our_replies(changes, FAILURE), highs_replies(changes, FAILURE)
    times = (np.array([one.seconds for one in side[1:]] if side else [FAILURE]) for side in (mine, theirs))
    return *times, disagreements(mine, theirs) if mine and theirs else 0


def netlib_drift(system: System, c: np.ndarray, count: int, seed: int) -> list[Step]:
    """Each cost, and each row's limits together, take a random walk of 0.01% a step."""
    rng = np.random.default_rng(seed)
    costs, rows = (1 + 1e-4 * rng.normal(size=(count, k)).cumsum(axis=0) for k in system.A.shape[::-1])
    moved = (system._replace(lower=system.lower * factors, upper=system.upper * factors) for factors in rows)
    return [Step(system, c), *map(Step, moved, c * costs)]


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
    for m, n, count, target in ((200, 50, 2000, "6×; 25×"), (2000, 200, 200, "90×; 300×")):
        system, walk = workloads.drift(m, n, count // 10 if quick else count, seed)
        *sides, wrong = race([Step(system._replace(upper=upper), c) for c, upper in walk])
        yield row(f"drift {m:,} × {n}", *(np.percentile(side, [50, 99]) for side in sides), wrong, target)


def netlib_rows(quick: bool, seed: int) -> Iterator[str]:
    races = []
    for path in netlib_files(quick):
        system, _, c = workloads.from_mps(path)
        races.append(race(netlib_drift(system, c, 5, seed)))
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
        for title, lp in (("Model", fejer.models.linear_program(n)), ("random", Step(system, c).program())):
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
