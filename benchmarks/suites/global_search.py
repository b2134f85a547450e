"""Trials that fejer.lipschitz and SciPy's DIRECT need to reach a global minimiser, and our cost a trial."""

import argparse
import itertools
import math
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from fejer.lipschitz import minimize
from harness import gkls
from harness import global_problems as classes
from harness.global_problems import Array, Function, Problem
from scipy.optimize import direct

Solver = Callable[[Function, Problem, int], object]


class Solved(Exception):
    """Ends a run at the trial that solves its problem."""


def ours(**options: Any) -> Solver:
    return lambda fun, problem, budget: minimize(
        fun, problem.bounds, problem.constraints, max_evals=budget, **options
    )


def scipy_direct(locally_biased: bool) -> Solver:
    """DIRECT takes no constraints, but goes around infinite values. Only the budget stops it."""

    def solve(fun: Function, problem: Problem, budget: int) -> object:
        def guarded(x: Array) -> float:
            return fun(x) if all(g(x) <= 0 for g in problem.constraints) else math.inf

        limits = {"maxfun": budget, "maxiter": budget, "vol_tol": 0, "len_tol": 0}
        return direct(guarded, problem.bounds, locally_biased=locally_biased, **limits)

    return solve


GKLS_COUNT, GKLS_BUDGET = 20, 20_000
PUBLISHED = {"method": "published", "tol": 1e-3}
SOLVERS = {
    "default": ours(),
    "published, growing, 1 curve": ours(**PUBLISHED),
    "published, growing, 3 curves": ours(**PUBLISHED, curves=3),
    "published, level 10, 1 curve": ours(**PUBLISHED, detail=10),
    "published, level 10, 3 curves": ours(**PUBLISHED, detail=10, curves=3),
    "SciPy direct": scipy_direct(False),
    "SciPy direct, locally biased": scipy_direct(True),
}


def trials_to_solve(solver: Solver, problem: Problem, budget: int) -> float:
    """Counted here, not by the solver. A trial is a call of the first constraint, or else of fun."""
    count, solved_at = 0, math.inf
    target = problem.minimiser.tolist()

    def first(x: Array) -> float:
        nonlocal count
        count += 1
        return problem.constraints[0](x)

    def fun(x: Array) -> float:
        nonlocal count, solved_at
        count += not problem.constraints
        if all(abs(a - b) <= problem.reach for a, b in zip(x.tolist(), target, strict=True)):
            assert all(g(x) <= 0 for g in problem.constraints), "the objective was called outside the set"
            solved_at = min(solved_at, count)
            raise Solved
        return problem.fun(x)

    limits = (first, *problem.constraints[1:]) if problem.constraints else ()
    with suppress(Solved):
        solver(fun, Problem(fun, problem.minimiser, limits), budget)
    return solved_at if solved_at <= budget else math.inf


def problem_sets(quick: bool, seed: int) -> dict[str, list[Problem]]:
    rng = np.random.default_rng(seed)
    makers: list[tuple[str, Callable[[np.random.Generator], Problem], int]] = [
        ("Grishagin, fresh", classes.fresh_grishagin, 100),
        ("Islands, 2 constraints", classes.islands, 30),
        ("Dented bowl, N = 3", partial(classes.dented_bowl, dimensions=3), 20),
        ("Dented bowl, N = 5", partial(classes.dented_bowl, dimensions=5), 10),
        ("Rippled bowl, N = 4", partial(classes.rippled_bowl, dimensions=4), 10),
        ("Rippled bowl, N = 5", partial(classes.rippled_bowl, dimensions=5), 10),
        ("Wells, N = 4", partial(classes.wells, dimensions=4), 10),
    ]
    sets = {"Grishagin, published": classes.published_grishagin()[: 10 if quick else None]}
    sets |= {
        name: [make(rng) for _ in range(count // 10 if quick else count)] for name, make, count in makers
    }
    return {name: problems for name, problems in sets.items() if problems}


def budget_for(problems: list[Problem]) -> int:
    return 1000 * len(problems[0].minimiser)


def summary(counts: Array) -> str:
    solved = counts[np.isfinite(counts)]
    if not solved.size:
        return "none solved"
    missed = f", {counts.size - solved.size} missed" if solved.size < counts.size else ""
    return f"{solved.mean():.0f} / {solved.max():.0f}{missed}"


def gkls_table(quick: bool, seed: int) -> None:
    if not gkls.is_available():
        return print("GKLS was skipped; it needs `pip install --no-deps iOpt`.\n")
    rng, count = np.random.default_rng(seed), 3 if quick else GKLS_COUNT
    solvers = {label: SOLVERS[label] for label in ("default", "SciPy direct", "SciPy direct, locally biased")}
    print(f"GKLS, {count} functions a class: solved in {GKLS_BUDGET:,} trials; mean trials, a miss as all.\n")
    print("| Class | " + " | ".join(solvers) + " |\n|---|" + "--:|" * len(solvers))

    def show(name: str, counts: Array) -> None:
        cells = (f"{np.isfinite(row).sum()}; {np.minimum(row, GKLS_BUDGET).mean():,.0f}" for row in counts)
        print(f"| {name} | " + " | ".join(cells) + " |", flush=True)

    tables = []
    for dimensions, hard in itertools.product(range(2, 6), (False, True)):
        numbers = 1 + rng.choice(gkls.CLASS_SIZE, count, replace=False)
        problems = [gkls.gkls(dimensions, hard, number) for number in numbers.tolist()]
        counts = [
            [trials_to_solve(solver, one, GKLS_BUDGET) for one in problems] for solver in solvers.values()
        ]
        tables.append(np.array(counts))
        show(f"N = {dimensions}, {'hard' if hard else 'simple'}", tables[-1])
    show(f"All {count * len(tables)}", np.hstack(tables))
    print()


def draw(counts: dict[str, dict[str, Array]], sets: dict[str, list[Problem]], path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(14, 7), layout="constrained")
    styles = ["k-", "C0-", "C0--", "C1-", "C1--", "C2-", "C2--"]
    for place, (name, by_solver) in enumerate(counts.items(), 1):
        ax = figure.add_subplot(2, 4, place)
        trials = np.geomspace(10, budget_for(sets[name]), 300)
        for (label, needed), style in zip(by_solver.items(), styles, strict=True):
            ax.semilogx(trials, (needed <= trials[:, None]).mean(axis=1), style, label=label)
        ax.set(
            title=f"{name} ({len(sets[name])})", xlabel="trials", ylabel="share solved", ylim=(-0.02, 1.02)
        )
    figure.legend(*ax.get_legend_handles_labels(), loc="outside lower center", ncols=4, frameon=False)
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=90)


def own_cost(dimensions: int, method: str, trials: int) -> float:
    """Microseconds of processor time a trial in `minimize`, less those of the function."""

    def fun(x: Array) -> float:
        return sum([t * t - math.cos(18 * t) for t in x.tolist()])

    start = time.process_time()
    result = minimize(fun, [(-1, 1.3)] * dimensions, method=method, reliability=6, tol=1e-9, max_evals=trials)
    middle = time.process_time()
    values = [fun(x) for x in result.trials.x]
    end = time.process_time()
    assert len(values) == trials and result.fun == min(values)
    return 1e6 * ((middle - start) - (end - middle)) / trials


def main(quick: bool = False, seed: int = 0, picture: Path = Path("build/global_search.png")) -> None:
    sets = problem_sets(quick, seed)
    print("Trials until one is within 0.01 of the minimiser: mean / worst of those solved in 1,000 N.\n")
    print("| Problems | " + " | ".join(SOLVERS) + " |\n|---|" + "---|" * len(SOLVERS))
    counts: dict[str, dict[str, Array]] = {}
    for name, problems in sets.items():
        counts[name] = {
            label: np.array([trials_to_solve(solver, problem, budget_for(problems)) for problem in problems])
            for label, solver in SOLVERS.items()
        }
        print(f"| {name} ({len(problems)}) | " + " | ".join(map(summary, counts[name].values())) + " |")
    draw(counts, sets, picture)
    print(f"\nThe share solved against trials is drawn in {picture}.\n")

    gkls_table(quick, seed)

    trials = 100_000
    print(f"Our own processor time a trial over {trials:,} trials, in µs.\n")
    print("| N | auto | published |\n|---|---|---|")
    for dimensions in (2,) if quick else (2, 3, 5, 12):
        costs = (f"{own_cost(dimensions, method, trials):.1f}" for method in ("auto", "published"))
        print(f"| {dimensions} | " + " | ".join(costs) + " |")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--picture", type=Path, default=Path("build/global_search.png"))
    parser.add_argument("--gkls", action="store_true", help="only the GKLS classes")
    args = parser.parse_args()
    if args.gkls:
        gkls_table(args.quick, args.seed)
    else:
        main(args.quick, args.seed, args.picture)
