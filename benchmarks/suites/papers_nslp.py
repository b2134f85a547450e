"""The experiments of Vasyov's thesis (2020) on the Model-n LP, from the origin and to 1e-3.

The thesis shifts the polyhedron by the clock, and our runs end before the first shift. So the experiments on
motion are made twice: by that clock, and with shifts counted in steps.
"""

import math
import warnings
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import fejer
from fejer.models import linear_program, translation
from harness.charts import Chart

QUEST = {"relaxation": 10, "tol": 1e-3, "threads": 1}
TARGETING = QUEST | {"method": "published", "K": 11, "s": 0.01, "w": 2, "stop_distance": 2}
QUEST_PERIOD, TARGETING_PERIOD = 1.3, 1.5  # seconds between shifts
QUEST_EVERY = 10  # steps between shifts
REPEATS, SHORT_SECONDS = 5, 0.02  # a short run is repeated, and the fastest counts

Runs = dict[str, list[fejer.Result]]


def quest(program: Any, **options: Any) -> fejer.Result:
    return fejer.NSLP(program, **QUEST | options).quest()


def targeting(program: Any, **options: Any) -> fejer.Result:
    return fejer.NSLP(program, **TARGETING | options).solve()


def shifted_in_first_round(n: int, d: float) -> Any:
    return translation(linear_program(n), d, every=quest(linear_program(n)).nit + 1)


def sweep(run: Callable[[int, Any], fejer.Result], sizes: Sequence[int], xs: Sequence[Any]) -> Runs:
    def fastest(n: int, x: Any) -> fejer.Result:
        results = [run(n, x)]
        while len(results) < REPEATS and results[-1].seconds < SHORT_SECONDS:
            results.append(run(n, x))
        return min(results, key=lambda result: result.seconds)

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "with relaxation >= 2")
        return {f"n = {n}": [fastest(n, x) for x in xs] for n in sizes}


def charts(name: str, title: str, x_label: str, xs: Sequence[float], runs: Runs) -> Iterator[Chart]:
    """Time and steps. A run that lost the polyhedron leaves a hole."""
    for unit, measure in (("ms", lambda result: 1e3 * result.seconds), ("steps", lambda result: result.nit)):
        lines = {
            label: [measure(result) if result.success else math.nan for result in results]
            for label, results in runs.items()
        }
        yield Chart(f"{name}-{unit}", title, x_label, unit, xs, lines, "linear", "linear")


def experiments(quick: bool) -> Iterator[Chart]:
    sizes, lp = (10,) if quick else (10, 20, 30), linear_program

    def experiment(
        name: str, title: str, x_label: str, xs: Sequence[Any], run: Callable[[int, Any], fejer.Result]
    ) -> Iterator[Chart]:
        return charts(name, title, x_label, xs, sweep(run, sizes, xs))

    relaxations = [0.1, 0.2, 0.5, *range(1, 11)]
    yield from experiment("quest", "Quest at rest", "λ", relaxations, lambda n, x: quest(lp(n), relaxation=x))

    shifts = [1, *range(100, 1001, 100)]
    for name, pace, words in [
        ("quest-clock", {"period": QUEST_PERIOD}, f"{QUEST_PERIOD} s"),
        ("quest-moving", {"every": QUEST_EVERY}, f"{QUEST_EVERY} steps"),
    ]:
        title = f"Quest with a shift every {words}"
        yield from experiment(
            name, title, "d", shifts, lambda n, d, pace=pace: quest(translation(lp(n), d, **pace))
        )

    def by_clock(n: int, d: float, **options: Any) -> fejer.Result:
        return targeting(translation(lp(n), d, period=TARGETING_PERIOD), **options)

    def by_steps(n: int, d: float, **options: Any) -> fejer.Result:
        return targeting(shifted_in_first_round(n, d), **options)

    cells, clock = range(11, 212 if quick else 1012, 100), f"a shift every {TARGETING_PERIOD} s"
    yield from experiment("cells", "NSLP at rest", "K", cells, lambda n, K: targeting(lp(n), K=K))
    yield from experiment(
        "cells-clock", f"NSLP with {clock}, d = 1", "K", cells, lambda n, K: by_clock(n, 1, K=K)
    )

    shifts, widenings = [1, *range(20, 181, 20)], [2**k for k in range(1, 7)]
    for name, run, words in [("clock", by_clock, clock), ("moving", by_steps, "a shift in the first round")]:
        yield from experiment(f"nslp-{name}", f"NSLP with {words}", "d", shifts, run)
        title = f"NSLP with {words}, d = 200"
        yield from experiment(
            f"widening-{name}", title, "w", widenings, lambda n, w, run=run: run(n, 200, w=w)
        )
