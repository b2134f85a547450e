"""Permutations: the weighted problem against HiGHS, fronts against NSGA-II, and how the work grows.

Every solver runs on one thread.
"""

import argparse
import itertools
from time import perf_counter, process_time

import highspy
import numpy as np
import scipy.sparse as sp
from fejer.permutations import FrontResult, pareto, solve
from harness.round_problems import FAMILIES, Instance
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.problem import Problem
from pymoo.indicators.hv import HV
from pymoo.operators.crossover.ox import OrderCrossover
from pymoo.operators.mutation.inversion import InversionMutation
from pymoo.operators.sampling.rnd import PermutationRandomSampling
from pymoo.util.nds.non_dominated_sorting import NonDominatedSorting


def instance(n: int, criteria: int, rows: int, seed: int, whole: bool = False) -> Instance:
    """The rows grow with the criteria and admit the average permutation, so the best ones break them."""
    rng = np.random.default_rng([seed, n, criteria, rows])
    values, C = rng.uniform(1, 100, n), rng.uniform(0, 100, (criteria, n))
    A = 0.5 * C.mean(axis=0) + rng.uniform(0, 100, (rows, n))
    if whole:
        values, C, A = np.arange(1.0, n + 1), C.round(), A.round()
    return Instance(values, C, A, np.floor(A.sum(axis=1) * values.mean()))


def require(holds: object, claim: str) -> None:
    if not holds:
        raise AssertionError(f"a check failed: {claim}")


def require_feasible(problem: Instance, points: np.ndarray) -> None:
    require(np.all(np.sort(points) == np.sort(problem.values)), "each point is a permutation")
    require(
        np.all(points @ problem.A.T <= problem.b + 1e-12 * np.abs(problem.b)), "each point meets the rows"
    )


def highs_assignment(problem: Instance, seconds: float) -> tuple[float, float, float, bool]:
    """HiGHS's best value, its bound, its seconds, and whether it finished. y[j, r] gives place j value r."""
    values, C, A, b = problem
    n = len(values)
    ones, eye = np.ones((1, n)), sp.identity(n)
    matrix = sp.vstack([sp.kron(eye, ones), sp.kron(ones, eye), sp.csr_matrix(np.kron(A, values))]).tocsc()
    lp = highspy.HighsLp()
    lp.num_row_, lp.num_col_ = matrix.shape
    lp.col_cost_, lp.col_lower_, lp.col_upper_ = (
        -np.kron(C.sum(axis=0), values),
        np.zeros(n * n),
        np.ones(n * n),
    )
    lp.row_lower_, lp.row_upper_ = np.r_[np.ones(2 * n), np.full(len(b), -np.inf)], np.r_[np.ones(2 * n), b]
    lp.a_matrix_.start_, lp.a_matrix_.index_, lp.a_matrix_.value_ = matrix.indptr, matrix.indices, matrix.data
    lp.integrality_ = [highspy.HighsVarType.kInteger] * (n * n)
    highs = highspy.Highs()
    for name, value in {"output_flag": False, "threads": 1, "time_limit": seconds}.items():
        highs.setOptionValue(name, value)
    highs.passModel(lp)
    start = perf_counter()
    highs.run()
    spent, info = perf_counter() - start, highs.getInfo()
    if highs.getModelStatus() == highspy.HighsModelStatus.kInfeasible:
        return -np.inf, -np.inf, spent, True
    finished = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return -info.objective_function_value, -info.mip_dual_bound, spent, finished


def weighted(quick: bool, seed: int) -> None:
    limit = 2.0 if quick else 6.0
    print("### The weighted problem against HiGHS on the assignment MILP\n")
    print(f"HiGHS stops at its default gap of 1e-4 or after {limit:g} s; fejer closes the gap to 1e-8.")
    print("Each optimum is checked to lie between HiGHS's best value and its bound.\n")
    print("| n | data | rows | nodes | fejer, s | HiGHS, s | HiGHS short by | fejer faster by |")
    print("|---|---|---|---|---|---|---|---|")
    ratios = []
    kinds = [(False, 3)] if quick else [(False, 1), (True, 2), (False, 3)]
    for n in (10, 20) if quick else (10, 20, 30, 40, 50):
        for whole, rows in kinds:
            problem = instance(n, 2, rows, seed, whole)
            start = perf_counter()
            best = solve(*problem, weights=[1, 1], threads=1)
            seconds = perf_counter() - start
            value, bound, peer_seconds, finished = highs_assignment(problem, limit)
            require(best.status == "optimal" and best.x is not None, "the search ends with an optimum")
            require_feasible(problem, best.x)
            require(np.isclose(problem.C.sum(axis=0) @ best.x, best.fun, rtol=1e-12), "fun is the value at x")
            require(value * (1 - 1e-7) <= best.fun <= bound * (1 + 1e-7), "HiGHS agrees")
            ratios.append(peer_seconds / seconds)
            more, shortfall = "" if finished else "> ", max(0, round(1 - value / best.fun, 10))
            print(
                f"| {n} | {'whole' if whole else 'real'} | {rows} | {best.nit:,} | {seconds:.4f} "
                f"| {more}{peer_seconds:.2f} | {shortfall:.1g} | {more}{ratios[-1]:.3g}× |",
                flush=True,
            )
    print(
        f"\nGeometric mean: {np.exp(np.log(ratios).mean()):.3g}×, counting HiGHS's time limit as its time.\n"
    )


def round_values(quick: bool, seed: int) -> None:
    limit, sizes, count = (1.0, (12,), 2) if quick else (2.0, (12, 24, 36), 3)
    print("### Round values against HiGHS on the assignment MILP\n")
    print(f"{count} problems each of n = {sizes}; {limit:g} s a solver; HiGHS stops at its gap of 1e-4.\n")
    print("| Problems | Most nodes | Unfinished: fejer | HiGHS | Times faster: geometric mean | least |")
    print("|---|--:|--:|--:|--:|--:|")
    for name, make in FAMILIES.items():
        runs = []
        for n, k in itertools.product(sizes, range(count)):
            problem = make(np.random.default_rng([seed, n, k]), n)
            start = perf_counter()
            best = solve(*problem, threads=1, time_limit=limit)
            seconds = perf_counter() - start
            value, bound, peer_seconds, finished = highs_assignment(problem, limit)
            if best.x is not None:
                require_feasible(problem, best.x)
                require(best.fun <= bound + 1e-7 * abs(bound), "HiGHS's bound holds for our point")
            require(
                value == -np.inf or value - 1e-7 * abs(value) <= best.bound, "our bound holds for its point"
            )
            runs.append((best.nit, best.status == "time_limit", not finished, peer_seconds / seconds))
        nodes, ours, theirs, ratios = np.array(runs).T
        print(
            f"| {name} | {nodes.max():,.0f} | {ours.sum():.0f} | {theirs.sum():.0f} "
            f"| {np.exp(np.log(ratios).mean()):.3g} | {ratios.min():.2g} |",
            flush=True,
        )
    print()


class Permutations(Problem):
    """The instance for pymoo. It keeps the objectives of every feasible permutation that it is shown."""

    def __init__(self, given: Instance) -> None:
        n = len(given.values)
        super().__init__(n_var=n, n_obj=len(given.C), n_ieq_constr=len(given.b), xl=0, xu=n - 1, vtype=int)
        self.given, self.seen = given, [np.empty((0, len(given.C)))]

    def _evaluate(self, orders: np.ndarray, out: dict[str, np.ndarray], *_: object, **__: object) -> None:
        points = self.given.values[orders.astype(int)]
        out["F"], out["G"] = -points @ self.given.C.T, points @ self.given.A.T - self.given.b
        self.seen.append(-out["F"][(out["G"] <= 0).all(axis=1)])


def nsga2(problem: Instance, seconds: float, seed: int) -> np.ndarray:
    """The undominated objectives of all its generations, which is more than its last population holds."""
    task = Permutations(problem)
    algorithm = NSGA2(
        pop_size=100,
        sampling=PermutationRandomSampling(),
        crossover=OrderCrossover(),
        mutation=InversionMutation(),
    )
    algorithm.setup(task, termination=("n_gen", 10**9), seed=seed)
    start = perf_counter()
    while algorithm.has_next() and perf_counter() - start < seconds:
        algorithm.next()
    seen = np.unique(np.vstack(task.seen), axis=0)
    return seen[NonDominatedSorting().do(-seen, only_non_dominated_front=True)] if len(seen) else seen


def quality(found: np.ndarray, true: np.ndarray) -> str:
    """Table cells: the shares of the true front's hypervolume and of its points."""
    best, worst = true.max(axis=0), true.min(axis=0)
    volume = HV(ref_point=np.full(len(best), 1.1))
    ours, whole = ((best - table) / np.where(best > worst, best - worst, 1) for table in (found, true))
    for point in ours:
        require((whole <= point + 1e-7).all(axis=1).any(), "nothing beats the complete front")
    hits = sum(np.abs(whole - point).max(axis=1).min() < 1e-9 for point in ours)
    return f"{volume(ours) / volume(whole) if len(ours) else 0:.2%} | {hits / len(true):.1%}"


def timed_front(problem: Instance, time_limit: float | None = None) -> tuple[FrontResult, float, float]:
    start, cpu = perf_counter(), process_time()
    front = pareto(*problem, threads=1, time_limit=time_limit)
    seconds, cpu = perf_counter() - start, process_time() - cpu
    require_feasible(problem, front.points)
    require(
        np.allclose(front.points @ problem.C.T, front.objectives), "the objectives are those of the points"
    )
    require(time_limit is not None or front.status == "optimal", "the front is complete")
    return front, seconds, cpu


def fronts(quick: bool, seed: int) -> None:
    print("### Fronts against pymoo's NSGA-II, given the same time\n")
    print(
        "The first row of a size gives both the time in which fejer proves the front, and the second a tenth."
    )
    print("Hypervolume is a share of the true front's, from a point 10% beyond its worst values.\n")
    print(
        "| n | criteria | true front | nodes | seconds | fejer: volume | points | NSGA-II: volume | points |"
    )
    print("|---|---|---|---|---|---|---|---|---|")
    for n, criteria in [(12, 2), (8, 3)] if quick else [(10, 2), (15, 2), (20, 2), (8, 3), (10, 3)]:
        problem = instance(n, criteria, 2, seed)
        true, seconds, _ = timed_front(problem)
        for front, spent in ((true, seconds), timed_front(problem, seconds / 10)[:2]):
            rival = nsga2(problem, spent, seed)
            print(
                f"| {n} | {criteria} | {len(true.points):,} | {front.nit:,} | {spent:.3f} "
                f"| {quality(front.objectives, true.objectives)} | {quality(rival, true.objectives)} |",
                flush=True,
            )
    print()


def growth(seed: int = 0) -> None:
    """The table of docs/permutations.md. Only --growth runs it."""
    print("| Question | Rows | n | Points | Nodes | CPU seconds |\n|---|---|---|---|---|---|")
    cases = [
        (1, 3, (20, 50, 100)),
        (1, 6, (20, 40)),
        (2, 2, (10, 15, 20)),
        (3, 2, (8, 10)),
        (5, 2, (8,)),
    ]
    for criteria, rows, sizes in cases:
        for n in sizes:
            runs = []
            for offset in range(3):
                front, _, cpu = timed_front(instance(n, criteria, rows, seed + offset))
                runs.append((len(front.points), front.nit, cpu))
            points, nodes, cpu = np.median(runs, axis=0)
            question = "Best permutation" if criteria == 1 else f"Front, {criteria} criteria"
            print(f"| {question} | {rows} | {n} | {points:,.0f} | {nodes:,.0f} | {cpu:.2g} |", flush=True)


def main(quick: bool = False, seed: int = 0) -> None:
    weighted(quick, seed)
    round_values(quick, seed)
    fronts(quick, seed)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true")
    parser.add_argument("--growth", action="store_true", help="only show how the work grows with the size")
    parser.add_argument("--round", action="store_true", help="only the problems with round values")
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    if args.growth:
        growth(args.seed)
    elif args.round:
        round_values(args.quick, args.seed)
    else:
        main(args.quick, args.seed)
