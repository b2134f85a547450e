"""CPU time and memory of reading files: against HiGHS, and at one and ten times the largest Netlib file."""

import argparse
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import fejer
import numpy as np
import scipy.sparse as sp

NETLIB_ENTRIES = 150_000  # maros-r7, the largest Netlib file, has 144,848
COLUMN_ENTRIES = 15
TABLE_WIDTH = 50
MEMORY_PROBE = """
import sys, fejer
def kilobytes(name):
    return next(int(line.split()[1]) for line in open("/proc/self/status") if line.startswith(name))
before = kilobytes("VmRSS")
fejer.read(sys.argv[1])
print(max(1, kilobytes("VmHWM") - before))
"""


def program(entries: int, rng: np.random.Generator) -> fejer.LinearProgram:
    columns = entries // COLUMN_ENTRIES
    rows = columns // 3
    places = rng.integers(0, rows, entries), np.arange(entries) // COLUMN_ENTRIES
    A = sp.csr_array((rng.uniform(1, 2, entries).round(6), places), shape=(rows, columns))
    P = fejer.Polyhedron(A, rng.uniform(1, 2, rows).round(6), bounds=(0, rng.integers(1, 9, columns)))
    return fejer.LinearProgram(rng.normal(size=columns).round(6), P)


def problem_for(suffix: str, entries: int, rng: np.random.Generator) -> object:
    if suffix in (".mps", ".lp", ".npz"):
        return program(entries, rng)
    cells = rng.normal(size=(entries // TABLE_WIDTH, TABLE_WIDTH)).round(6)
    return fejer.Hull(cells) if suffix == ".csv" else fejer.Polyhedron(cells, 1)


def parts(problem: object) -> list[np.ndarray]:
    if isinstance(problem, fejer.LinearProgram):
        return [problem.c, *parts(problem.polyhedron)]
    if isinstance(problem, fejer.Hull):
        return [problem.points]
    A = sp.csr_array(problem.A)
    return [A.data, A.indices, A.indptr, problem.lower, problem.upper, *problem.bounds]


def best_seconds(action: Callable[[], object], repeats: int) -> float:
    times = []
    for _ in range(repeats):
        start = time.process_time()
        action()
        times.append(time.process_time() - start)
    return min(times)


def peak_bytes(path: Path) -> float:
    """How far reading raises the resident memory of a fresh process. NaN where there is no /proc."""
    if not Path("/proc/self/status").exists():
        return float("nan")
    return 1024 * int(subprocess.check_output([sys.executable, "-c", MEMORY_PROBE, path]))


def highs_seconds(path: Path, repeats: int) -> float | None:
    try:
        import highspy
    except ImportError:
        return None
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    seconds = best_seconds(lambda: highs.readModel(str(path)), repeats)
    return seconds if highs.getNumCol() > 0 else None


def main(quick: bool = False, seed: int = 0) -> None:
    rng, repeats = np.random.default_rng(seed), 1 if quick else 2
    smaller = NETLIB_ENTRIES // 10 if quick else NETLIB_ENTRIES
    print("| Format | Entries | File, MB | Read, CPU s | HiGHS, CPU s | Peak, MB | Time grew | Memory grew |")
    print("|---|--:|--:|--:|--:|--:|--:|--:|")
    with tempfile.TemporaryDirectory() as folder:
        for suffix in (".mps", ".lp", ".ine", ".csv", ".npz"):
            before = None
            for entries in (smaller, 10 * smaller):
                problem, path = problem_for(suffix, entries, rng), Path(folder, "problem" + suffix)
                fejer.write(problem, path)
                read = partial(fejer.read, path)
                if not all(map(np.array_equal, parts(read()), parts(problem))):
                    raise RuntimeError(f"{suffix} did not read back what was written")
                seconds, peak = best_seconds(read, repeats), peak_bytes(path)
                peer = highs_seconds(path, repeats) if suffix in (".mps", ".lp") else None
                growth = f"{seconds / before[0]:.1f}× | {peak / before[1]:.1f}×" if before else " | "
                print(
                    f"| {suffix} | {entries:,} | {path.stat().st_size / 1e6:.1f} | {seconds:.3f} "
                    f"| {'' if peer is None else f'{peer:.3f}'} | {peak / 1e6:.0f} | {growth} |",
                    flush=True,
                )
                before = seconds, peak


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true")
    parser.add_argument("--seed", type=int, default=0)
    main(**vars(parser.parse_args()))
