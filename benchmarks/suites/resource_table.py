"""Threads, vector kernels, memory, growth with size, the import, and the sweep's use of the memory bus."""

import math
import os
import pickle
import re
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import fejer
import numpy as np
import scipy.sparse as sp
from harness import targets, workloads
from harness.contests import Contest, polyhedron
from harness.measuring import Child, Plan, best_of_a_few, duration, figure, print_table, standing, timed

ROWS = ("threads", "simd", "memory", "import", "bandwidth")
_STATUS = Path("/proc/self/status")
_IMPORT = (
    "import time, numpy, scipy.sparse; t = time.perf_counter(); import fejer; print(time.perf_counter() - t)"
)
_MEGABYTE = 1e6


def _matrix_bytes(A: workloads.Matrix) -> int:
    return A.data.nbytes + A.indices.nbytes + A.indptr.nbytes if sp.issparse(A) else A.nbytes


def _speed_up_row(title: str, slow: float, fast: float, required: float) -> list[str]:
    if math.isinf(slow + fast):
        return [title, "**no proof**", f"{required}×", standing(False)]
    measured = f"{figure(slow / fast)}× ({duration(slow)} to {duration(fast)})"
    return [title, measured, f"{required}×", standing(slow / fast >= required)]


def _thread_rows(plan: Plan) -> Iterator[list[str]]:
    for name, contest in (*targets.projection("large", plan), *targets.batch(plan)):
        one, two = (contest.ours(threads=threads).seconds for threads in (1, 2))
        yield _speed_up_row(f"Two threads against one, {name}", one, two, 1.5)


def _sweeps_in_cache(seed: int) -> tuple[float, str]:
    system, y = workloads.projection(256, 256, equal=0.5, seed=seed)
    P = polyhedron(system)
    seconds, result = best_of_a_few(
        lambda: timed(lambda: fejer.project(P, y, method="sweep", threads=1)), 200
    )
    return seconds if fejer.check(result, P, y) else math.inf, fejer._core.linalg.simd_level()


def _at_level(level: str, seed: int) -> tuple[float, str]:
    """The level is read once in a process, and perhaps on import, so a child must start with it set."""
    before = os.environ.copy()
    os.environ["FEJER_SIMD"] = level
    try:
        with Child() as child:
            return child.call(_sweeps_in_cache, seed) or (math.inf, level)
    finally:
        os.environ.clear()
        os.environ.update(before)


def _simd_rows(plan: Plan) -> Iterator[list[str]]:
    (slow, _), (fast, widest) = (_at_level(level, plan.seed) for level in ("baseline", "avx512"))
    yield _speed_up_row(f"The {widest} kernels against the baseline, dense 256 × 256", slow, fast, 1.8)


def _resident(field: str) -> int:
    return 1024 * int(re.search(rf"{field}:\s*(\d+)", _STATUS.read_text())[1])


def _growth_in_memory(path: Path) -> int:
    with path.open("rb") as file:
        contest = pickle.load(file)
    before = _resident("VmRSS")
    fejer.project(*contest.arguments())
    return _resident("VmHWM") - before


def _peak_bytes(contest: Contest) -> float:
    """In a fresh process that reads the arrays straight from a file, so that no earlier peak hides ours."""
    with tempfile.TemporaryDirectory() as folder, Child() as child:
        path = Path(folder, "problem.pickle")
        path.write_bytes(pickle.dumps(contest, protocol=5))
        return child.call(_growth_in_memory, path) or math.inf


def _memory_rows(plan: Plan) -> Iterator[list[str]]:
    shape = workloads.PROJECTIONS["large"]
    seconds, peaks = [], []
    for name, factor in (("large", 1), ("ten times large", 10)):
        sizes = {"m": factor * shape["m"], "n": factor * shape["n"]}
        contest = Contest("project", *workloads.projection(**shape | sizes, seed=plan.seed))
        seconds.append(contest.ours(time_limit=3 * plan.limit).seconds)
        if _STATUS.exists():
            peaks.append(_peak_bytes(contest))
            allowed = 4 * _matrix_bytes(contest.system.A) + 50 * _MEGABYTE
            used, most = (f"{figure(size / _MEGABYTE)} MB" for size in (peaks[-1], allowed))
            yield [
                f"Memory beyond the input, {name}",
                used,
                f"at most {most}",
                standing(peaks[-1] <= allowed),
            ]
    for what, values, most in (("time", seconds, 20), ("memory", peaks, 12)):
        if values:
            ratio = values[1] / values[0]
            yield [
                f"Ten times the large problem, {what}",
                f"{figure(ratio)}×",
                f"at most {most}×",
                standing(ratio <= most),
            ]


def _import_rows(plan: Plan) -> Iterator[list[str]]:
    seconds = min(float(subprocess.check_output([sys.executable, "-c", _IMPORT])) for _ in range(3))
    yield [
        "`import fejer`, beyond NumPy and `scipy.sparse`",
        duration(seconds),
        "at most 200 ms",
        standing(seconds <= 0.2),
    ]


def _reading_rate(threads: int) -> float:
    """Bytes a second at which NumPy reads an array that no cache holds."""
    array = np.ones((threads, 2**26 // threads))
    with ThreadPoolExecutor(threads) as pool:
        return array.nbytes / best_of_a_few(lambda: timed(lambda: list(pool.map(np.max, array))))[0]


def _sweep_rate(system: workloads.System, y: np.ndarray, threads: int) -> float:
    """Equalities keep every row in play, so that a step reads the whole matrix once."""
    project = partial(fejer.project, polyhedron(system), y, method="sweep", tol=1e-14, threads=threads)
    (short, few), (long, many) = (
        best_of_a_few(partial(timed, partial(project, max_iter=k))) for k in (2, 12)
    )
    return _matrix_bytes(system.A) * (many.nit - few.nit) / (long - short)


def _bandwidth_rows(plan: Plan) -> Iterator[list[str]]:
    rates = {threads: _reading_rate(threads) for threads in (1, 2)}
    shrink = 2 if plan.quick else 1
    for m, n, per_row in ((2000 // shrink, 16_000, None), (100_000 // shrink, 400_000, 100)):
        system, y = workloads.projection(m, n, per_row, equal=1, seed=plan.seed)
        title = (
            f"{'sparse' if per_row else 'dense'} {m:,} × {n:,}, {_matrix_bytes(system.A) / _MEGABYTE:.0f} MB"
        )
        for threads, reading in rates.items():
            rate = _sweep_rate(system, y, threads)
            yield [title, str(threads), f"{rate / 1e9:.1f}", f"{reading / 1e9:.1f}", f"{rate / reading:.0%}"]


def show(plan: Plan) -> None:
    parts = {"threads": _thread_rows, "simd": _simd_rows, "memory": _memory_rows, "import": _import_rows}
    rows = (row for name, part in parts.items() if plan.wants("also", name) for row in part(plan))
    print_table("Also", ("What", "Measured", "Required", "Standing"), rows)
    if plan.wants("bandwidth"):
        header = ("Matrix", "Threads", "Sweep, GB/s of the matrix", "Plain reading, GB/s", "Share")
        print_table("Memory bandwidth", header, _bandwidth_rows(plan))
