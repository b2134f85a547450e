"""Calls with a short time limit on a power grid, added up, against one cold solve. All run on one thread."""

import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import fejer
import numpy as np
import scipy.sparse as sp
from harness import streams
from harness.measuring import DATA, duration, figure, standing, timed

LIMIT, MOST_OF_COLD, GIVE_UP = 3e-3, 3, 30  # seconds, and multiples of a cold solve
HEADER = (
    "Case",
    "Cold solve",
    "Calls",
    "In all",
    "Against cold",
    "In CPU time",
    "Median call",
    "Longest",
    "",
)


def row(
    title: str, cold: Callable[[], Any], call: Callable[[], Any], has_arrived: Callable[[Any], bool]
) -> str:
    begun = time.process_time()
    whole, _ = timed(cold)
    middle, seconds, arrived = time.process_time(), [], False
    while not arrived and sum(seconds) < GIVE_UP * whole:
        took, result = timed(call)
        seconds.append(took)
        arrived = has_arrived(result)
    ratio, in_cpu = sum(seconds) / whole, (time.process_time() - middle) / (middle - begun)
    cells = (
        *(
            title,
            duration(whole),
            len(seconds),
            duration(sum(seconds)),
            f"{figure(ratio)}×",
            f"{figure(in_cpu)}×",
        ),
        *(duration(np.median(seconds)), duration(max(seconds))),
        standing(arrived and ratio <= MOST_OF_COLD and bool(result.feasible)),
    )
    return f"| {' | '.join(map(str, cells))} |"


def rows(buses: int, seed: int) -> Iterator[str]:
    day = [step.program() for step in streams.day(buses, np.random.default_rng(seed), steps=32)]
    first, later = day[0], day[0].replace(lower=day[-1].polyhedron.lower, upper=day[-1].polyhedron.upper)
    options = {"threads": 1, "time_limit": LIMIT}

    def is_optimum(result: Any, *problem: Any) -> bool:
        return result.status == "optimal" and bool(fejer.check(result, *problem))

    def cold(program: Any) -> Callable[[], Any]:
        return partial(fejer.solve, program, threads=1)

    cold(first)()  # the first solve of a process pays for its memory
    tracker = fejer.NSLP(first, **options)
    yield row("LP, cold", cold(first), tracker.solve, lambda result: is_optimum(result, first))
    tracker.update(later)
    yield row(
        "LP, loads of 8 hours later", cold(later), tracker.solve, lambda result: is_optimum(result, later)
    )
    dearer = later.replace(c=later.c * np.random.default_rng(seed).uniform(0.5, 2, later.dim))
    tracker.update(dearer)
    yield row("LP, other costs", cold(dearer), tracker.solve, lambda result: is_optimum(result, dearer))

    # The ratings only widen, so that the optimum of older data is feasible, and within a known gap.
    P, optimum = first.polyhedron, cold(first)().fun
    room = 1e-9 * (P.lower < P.upper)
    stream = fejer.NSLP(first, **options).track(
        first.replace(lower=P.lower - k * room, upper=P.upper + k * room) for k in range(10**9)
    )
    yield row(
        "LP, cold, new limits at each call",
        cold(first),
        partial(next, stream),
        lambda result: result.feasible and abs(result.fun - optimum) <= 1e-6 * abs(optimum),
    )

    qp = fejer.QuadraticProgram(sp.diags_array(0.1 * np.abs(first.c)), first.c, P)
    yield row("QP, cold", cold(qp), fejer.NSLP(qp, **options).solve, lambda result: is_optimum(result, qp))
    y = np.zeros(P.dim)
    yield row(
        "Projection, cold",
        partial(fejer.project, P, y, threads=1),
        partial(fejer.Projector(P, **options).project, y),
        lambda result: is_optimum(result, P, y),
    )


def main(quick: bool = False, seed: int = 0) -> None:
    if not DATA.is_dir():
        return print("The grids are absent; set FEJER_DATA to run these rows.")
    buses = 1354 if quick else 8387
    print(f"Calls of {duration(LIMIT)} on {buses:,} buses may take {MOST_OF_COLD} cold solves in all.\n")
    print(f"| {' | '.join(HEADER)} |\n{'|---' * len(HEADER)}|")
    for line in rows(buses, seed):
        print(line, flush=True)
