"""The experiments of the papers that fejer builds on, at their own settings. See docs/papers.md."""

import argparse
import json
import math
from collections.abc import Callable, Iterator
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import fejer
import numpy as np
import scipy.sparse as sp
from harness import global_problems
from harness.charts import Chart, show

from suites import global_search, papers_nslp
from suites.pseudoprojection import fastest, on_ranks, pyramid

PICTURES = Path(__file__).resolve().parents[2] / "build" / "pictures"
HEIGHT = 10_000  # of the pyramids, and the width of the slab between them
PAPER_HOURS = {512: 16, 1024: 608}
RANKS = [2**k for k in range(11)]
LONG_MESSAGE = 2**15  # numbers


def checked(job: Callable[..., Any], *problem: Any, **options: Any) -> Any:
    result = job(*problem, **options)
    if not (result.success and fejer.check(result, *problem)):
        raise RuntimeError(f"{job.__name__} failed with {options}: {result}")
    return result


def draw_path(folder: Path) -> None:
    """Algorithm F on Model-3 from the origin, seen along x₃."""
    rounds: list[Any] = []
    slab = checked(fejer.separate, *fejer.models.separation(3), method="published", callback=rounds.append)
    print(f"F on Model-3: {slab.nit} rounds to the width {slab.width:,.2f}.\n")
    if find_spec("matplotlib") is None:
        return
    from matplotlib.figure import Figure

    ax = Figure(layout="constrained").add_subplot()
    for left in (0, 2 * HEIGHT):  # the outlines of the two sets
        ax.fill(left + HEIGHT * np.array([0, 1, 0]), HEIGHT * np.array([0, 0.5, 1]), alpha=0.2)
    x, y = (np.array([getattr(step, name)[:2] for step in rounds]) for name in "xy")
    for label, points in {"x": x, "y": y, "w": np.vstack([[0, 0], (x + y) / 2])}.items():
        ax.plot(*points.T, "o-", label=label)
    ax.set(title="The path of F on Model-3", xlabel="x₁", ylabel="x₂", aspect="equal")
    ax.legend()
    folder.mkdir(parents=True, exist_ok=True)
    fejer.plot.save(ax, folder / "path.png")


def separation_times(quick: bool) -> Chart:
    sizes = [2**k for k in range(4, 11)]
    largest = {
        "published": 32 if quick else 128,
        "fejer": 1024,
        "alternating": 128 if quick else 1024,
        "auto": 1024,
    }
    lines: dict[str, list[float]] = {method: [] for method in largest}
    for method, line in lines.items():
        for n in sizes[: sizes.index(largest[method]) + 1]:
            result = checked(fejer.separate, *fejer.models.separation(n), method=method)
            if abs(result.width - HEIGHT) > 1e-3 * HEIGHT:
                raise RuntimeError(f"{method} found the width {result.width} on Model-{n}")
            line.append(result.seconds)
    lines["the paper, on its machine"] = [3600 * PAPER_HOURS.get(n, math.nan) for n in sizes]
    return Chart("time", "Separating Model-n", "n", "seconds", sizes, lines)


def anchored_rounds(quick: bool) -> Chart:
    n, blocks = (192, 32) if quick else (1536, 256)
    steps = [1, 500, 1000, 2000, 5000, 10_000]
    options = {"method": "published", "blocks": blocks, "coupling": "anchored"}
    rounds = [checked(fejer.pseudoproject, *pyramid(n), local_steps=s, **options).rounds for s in steps]
    lines = {"anchored": rounds, "⌈h/s⌉": [math.ceil(rounds[0] / s) for s in steps]}
    return Chart("rounds", f"Model-{n:,} in {blocks} blocks", "local steps s", "rounds", steps, lines)


def deviations(quick: bool, coupling: str = "anchored") -> Chart:
    """It starts from the middle of N's base, since from below M's corner every s ends at that corner."""
    steps, lines = [10_000, 1000, 100, 50, 20, 10, 5, 2], {}
    options = {"method": "published", "blocks": 32, "coupling": coupling}
    for n in (64, 128) if quick else (256, 512, 1024):
        M, y = fejer.models.separation(n)[0], np.r_[3 * HEIGHT, np.zeros(n - 1)]
        ends = [checked(fejer.pseudoproject, M, y, local_steps=s, **options).x for s in (1, *steps)]
        lines[f"n = {n:,}"] = [100 * float(np.linalg.norm(x - ends[0])) / HEIGHT for x in ends[1:]]
    intensities, title = (
        [100 / s for s in steps],
        f"Distance from s = 1, {coupling}, in 32 blocks",
    )
    return Chart(
        f"deviation-{coupling}", title, "exchange intensity ω, %", "% of the height", intensities, lines
    )


def first_round_times(quick: bool) -> Chart:
    """F's first round is the pseudoprojection of the origin onto N. All of F would take too long here."""
    n, counts = (192, (16, 32)) if quick else (1536, (128, 256, 512))
    steps, N = [1000, 2000, 5000, 10_000, 15_000, 20_000], fejer.models.separation(n)[1]
    options = {"method": "published", "coupling": "anchored"}
    lines = {
        f"r = {r}": [
            checked(fejer.pseudoproject, N, np.zeros(n), blocks=r, local_steps=s, **options).seconds
            for s in steps
        ]
        for r in counts
    }
    title = f"The first round of F with S on Model-{n:,}"
    return Chart("local-steps", title, "local steps s", "seconds", steps, lines, "linear", "linear")


def growing_detail(quick: bool, seed: int) -> Chart:
    """Ryabov and Sidorov's comparison, on Grishagin's own functions if they are at hand."""
    rng, count = np.random.default_rng(seed), 10 if quick else 100
    functions = global_problems.published_grishagin()[:count]
    functions = functions or [global_problems.fresh_grishagin(rng) for _ in range(count)]
    trials, lines = range(50, 701, 50), {}
    for label, solver in global_search.SOLVERS.items():
        if label.startswith("published"):
            needed = np.array([global_search.trials_to_solve(solver, one, 2000) for one in functions])
            print(f"Mean / worst trials, {label}: {global_search.summary(needed)}")
            lines[label] = [float((needed <= most).sum()) for most in trials]
    print()
    return Chart(
        "detail", f"{count} Grishagin functions", "trials", "solved", trials, lines, "linear", "linear"
    )


def experiments(quick: bool, seed: int) -> Iterator[Chart]:
    yield separation_times(quick)
    yield anchored_rounds(quick)
    yield deviations(quick)
    yield deviations(quick, "exchange")
    yield first_round_times(quick)
    yield from papers_nslp.experiments(quick)
    yield growing_detail(quick, seed)


def dense_problem(seed: int) -> tuple[fejer.Polyhedron, np.ndarray]:
    rng = np.random.default_rng(seed)
    return fejer.Polyhedron(rng.normal(size=(128, 4096)), -1), 100 * rng.normal(size=4096)


def problems(seed: int) -> dict[str, tuple[fejer.Polyhedron, np.ndarray, int]]:
    return {"Model-1,536": (*pyramid(1536), 256), "dense 128 × 4,096": (*dense_problem(seed), 1024)}


def measure_costs(seed: int, steps: int) -> None:
    """Runs on every rank. Times rounds of 2 and of `steps` local steps, and a short and a long sum."""
    from mpi4py import MPI

    comm, costs = MPI.COMM_WORLD, {}
    for name, (P, y, blocks) in problems(seed).items():
        projector = fejer.Pseudoprojector(P, method="published", blocks=blocks, threads=1, comm=comm)

        def seconds(s: int, rounds: int, projector: Any = projector, y: np.ndarray = y) -> float:
            taken, result = fastest(lambda: projector.project(y, local_steps=s, max_iter=rounds), 3)
            return taken / result.rounds

        costs[name] = seconds(2, 50), seconds(steps, 2)
    costs["sums"] = tuple(
        fastest(lambda values=values: comm.Allreduce(MPI.IN_PLACE, values), 200)[0]
        for values in (np.zeros(1), np.zeros(LONG_MESSAGE))
    )
    if comm.rank == 0:
        print(json.dumps(costs))


def busiest_share(P: fejer.Polyhedron, blocks: int, ranks: int) -> float:
    """The share of a local step's work that the busiest rank gets, dealt as the core deals it."""
    columns, loads = sp.csc_array(P.A), np.zeros(ranks)
    parts = (columns[:, part] for part in np.array_split(np.arange(P.dim), blocks))
    for work in sorted(
        (part.nnz + 3 * len(set(part.indices)) + 3 * part.shape[1] + 30 for part in parts), reverse=True
    ):
        loads[loads.argmin()] += work
    return float(loads.max() / loads.sum())


def predicted_speed_up(quick: bool, seed: int) -> Chart | None:
    """A round takes s·step·share(p) + rest + ⌈log₂ p⌉·(7·latency + (2m + n)·transfer).

    It sums two vectors on the rows and one on the columns, each after a header, and then votes.
    """
    probe, steps = 100 if quick else 1000, 10_000
    one, two = (on_ranks(ranks, "suites.papers", "--worker", probe, "--seed", seed) for ranks in (1, 2))
    if one is None:
        return None
    latency, transfer = two["sums"][0], (two["sums"][1] - two["sums"][0]) / LONG_MESSAGE
    print(f"Between two ranks here: {1e6 * latency:.1f} µs a sum, {1e9 * transfer:.1f} ns a number.")
    print("A network is slower. All that is called predicted comes from the model, and was not measured.\n")
    lines = {}
    for name, (P, _, blocks) in problems(seed).items():
        step = (one[name][1] - one[name][0]) / (probe - 2)
        rest, message = max(0, one[name][0] - 2 * step), 7 * latency + (2 * len(P.upper) + P.dim) * transfer
        shares = [busiest_share(P, blocks, p) for p in RANKS]
        for s in (probe, steps):
            times = [
                s * step * share + rest + math.log2(p) * message
                for p, share in zip(RANKS, shares, strict=True)
            ]
            lines[f"{name}, s = {s:,}, predicted"] = [times[0] / time for time in times]
        lines[f"{name}, s = {probe:,}, measured"] = [1, one[name][1] / two[name][1]]
    return Chart("speed-up", "Subspace sweeps, a prediction", "ranks", "speed-up", RANKS, lines)


def main(quick: bool = False, seed: int = 0, pictures: Path = PICTURES) -> None:
    draw_path(pictures)
    for experiment in experiments(quick, seed):
        show(experiment, pictures)
    if (chart := predicted_speed_up(quick, seed)) is None:
        print("The cost model was skipped, since MPI is absent.")
    else:
        show(chart, pictures)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--pictures", type=Path, default=PICTURES, help="the folder for the plots")
    parser.add_argument("--worker", type=int, help=argparse.SUPPRESS)
    args = parser.parse_args()
    if args.worker:
        measure_costs(args.seed, args.worker)
    else:
        main(args.quick, args.seed, args.pictures)
