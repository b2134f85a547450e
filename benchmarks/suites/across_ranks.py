"""Memory, bytes and speed across ranks, with everything sent by TCP on loopback. It needs Linux and MPICH."""

import argparse
import ctypes
import json
import time
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any

import fejer
from harness.launching import find_mpiexec, on_ranks
from harness.measuring import print_table, public_files, standing
from harness.spread_problems import share_of_rows

PROGRAMS = ("ken-11", "pds-06", "cre-a")
PARTS = ("memory", "speed", "programs")
MODULE = "suites.across_ranks"


def _status_megabytes(name: str) -> float:
    lines = Path("/proc/self/status").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith(name)) * 1024 / 1e6


def _forget_peak() -> float:
    """Gives freed memory back, lest it hide the next peak, and returns what is still resident."""
    getattr(ctypes.CDLL(None), "malloc_trim", int)(0)
    Path("/proc/self/clear_refs").write_text("5")
    return _status_megabytes("VmRSS")


def _loopback_megabytes() -> float:
    lines = Path("/proc/net/dev").read_text().splitlines()
    return next(int(line.split(":")[1].split()[0]) for line in lines if line.strip().startswith("lo:")) / 1e6


def _projection(comm: Any, local: bool, gather: bool, seed: int) -> dict[str, float]:
    """Bytes include the join. Memory is counted both beyond the joined polyhedron and beyond SciPy's rows."""
    rows, y = share_of_rows(comm.rank, comm.size, local, seed)
    fejer.project(fejer.mpi.join_rows(([[1.0]], 0), comm), [1])  # MPI connects on first use
    before_join, sent = _forget_peak(), _loopback_megabytes()
    P = fejer.mpi.join_rows(rows, comm)
    join_peak = _status_megabytes("VmHWM")
    with fejer.mpi.together(comm):
        before_solve = _forget_peak()
    start = time.perf_counter()
    result = fejer.project(P, y, gather=gather, threads=1)
    seconds, sent = time.perf_counter() - start, _loopback_megabytes() - sent
    peak = _status_megabytes("VmHWM")
    if not (result.success and fejer.check(result, P, y)):
        raise RuntimeError(f"the projection failed: {result}")
    memory, with_join = map(
        max, zip(*comm.allgather((peak - before_solve, max(peak, join_peak) - before_join)), strict=True)
    )
    return {"memory": memory, "with_join": with_join, "sent": sent, "seconds": seconds}


def _program(comm: Any, name: str, method: str) -> float | None:
    lp = fejer.mpi.read(public_files("kennington")[name], comm)
    result = fejer.solve(lp, method=method, tol=1e-6, time_limit=35, threads=1)
    return result.seconds if result.success and fejer.check(result, lp) else None


def work(cases: list[str], seed: int) -> None:
    """Runs on every rank. A case is such as `local:whole`, `scattered:share` or `cre-a:pdhg`."""
    from mpi4py import MPI

    comm = MPI.COMM_WORLD
    found = [
        _program(comm, first, second)
        if first in PROGRAMS
        else _projection(comm, first == "local", second == "whole", seed)
        for first, second in (case.split(":") for case in cases)
    ]
    if comm.rank == 0:
        print(json.dumps(found))


def _measure(ranks: int, seed: int, *cases: str) -> Any:
    return on_ranks(ranks, MODULE, "--seed", seed, "--worker", *cases, by_tcp=True)


def _at_most(what: str, value: float | None, required: float, goal: float, unit: str) -> list[str]:
    if value is None:
        return [what, "unfinished", f"{required:,} {unit}", standing(False)]
    return [
        what,
        f"{value:,.{1 if value < 20 else 0}f} {unit}",
        f"{required:,} {unit}",
        standing(value <= required, value <= goal),
    ]


def rows(quick: bool, seed: int, only: Collection[str]) -> Iterator[list[str]]:
    if "memory" in only:
        cases = [f"{kind}:{part}" for kind in ("local", "scattered") for part in ("whole", "share")]
        found = dict(zip(cases, _measure(8, seed, *cases), strict=True))
        for case, costs in found.items():
            kind, part = case.split(":")
            what = f"Peak memory of each of 8 ranks, {kind} rows" + (
                ", gather=False" if part == "share" else ""
            )
            yield _at_most(what, costs["memory"], 50 if part == "share" else 90, 39, "MB")
            yield ["The same with the joined copy of the input", f"{costs['with_join']:.0f} MB", "", ""]
        yield _at_most(
            "Bytes among 8 ranks, scattered rows", found["scattered:whole"]["sent"], 2500, 1000, "MB"
        )
    if "speed" in only:
        one, two = (_measure(ranks, seed, *["local:whole"] * (1 if quick else 3)) for ranks in (1, 2))
        yield _at_most("Bytes between 2 ranks, local rows", min(run["sent"] for run in two), 80, 1, "MB")
        alone, together = (min(run["seconds"] for run in runs) for runs in (one, two))
        gain = alone / together
        yield [
            "Two ranks against one, local rows",
            f"{gain:.2f}× ({together:.2f} s)",
            "1.6×",
            standing(gain >= 1.6, gain >= 1.9),
        ]
    if "programs" in only and set(PROGRAMS) <= set(public_files("kennington")):
        cases = [
            f"{name}:{method}" for method in (["auto"] if quick else ["auto", "pdhg"]) for name in PROGRAMS
        ]
        for case, seconds in zip(cases, _measure(2, seed, *cases), strict=True):
            yield _at_most(
                "{}, joined on 2 ranks, to 1e-6, by {}".format(*case.split(":")), seconds, 20, 2, "s"
            )


def main(quick: bool = False, seed: int = 0, only: Collection[str] = PARTS) -> None:
    if find_mpiexec() is None or not Path("/proc/net/dev").exists():
        print("This was skipped, since it needs MPI and Linux.")
        return
    print_table(
        "Joined rows, by TCP on loopback", ("What", "Measured", "Required", ""), rows(quick, seed, only)
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--only", nargs="+", default=PARTS, choices=PARTS)
    parser.add_argument("--worker", nargs="+", help=argparse.SUPPRESS)
    args = parser.parse_args()
    work(args.worker, args.seed) if args.worker else main(args.quick, args.seed, args.only)
