"""The experiments of Ershova and Sokolinskaya, and a prediction of the speed-up on many ranks."""

import argparse
import json
import math
from collections.abc import Callable, Sequence
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NamedTuple

import fejer
import numpy as np
import scipy.sparse as sp

from suites.pseudoprojection import fastest, on_ranks, pyramid

PICTURES = Path(__file__).resolve().parents[2] / "build" / "pictures"
HEIGHT = 10_000  # of the pyramids, and the width of the slab between them
PAPER_HOURS = {512: 16, 1024: 608}
RANKS = [2**k for k in range(11)]
LONG_MESSAGE = 2**15  # numbers


class Chart(NamedTuple):
    name: str
    title: str
    x_label: str
    y_label: str
    x: Sequence[float]
    lines: dict[str, list[float]]
    y_scale: str = "log"


def show(chart: Chart, folder: Path) -> None:
    """Prints the chart as a table, and draws it."""
    print(f"{chart.title}: {chart.y_label}\n\n| {chart.x_label} | {' | '.join(chart.lines)} |")
    print("|--:" * (1 + len(chart.lines)) + "|")
    for k, x in enumerate(chart.x):
        values = (line[k] if k < len(line) else math.nan for line in chart.lines.values())
        cells = (
            "" if math.isnan(value) else f"{value:,.0f}" if value >= 1000 else f"{value:.3g}"
            for value in values
        )
        print(f"| {x:,g} | {' | '.join(cells)} |")
    print(flush=True)
    if find_spec("matplotlib") is None:
        return
    from matplotlib.figure import Figure

    ax = Figure(layout="constrained").add_subplot()
    for label, line in chart.lines.items():
        ax.plot(chart.x[: len(line)], line, "o--" if "predicted" in label else "o-", label=label)
    ax.set(title=chart.title, xlabel=chart.x_label, ylabel=chart.y_label, xscale="log", yscale=chart.y_scale)
    ax.legend()
    folder.mkdir(parents=True, exist_ok=True)
    fejer.plot.save(ax, folder / f"{chart.name}.png")


def checked(job: Callable[..., Any], *problem: Any, **options: Any) -> Any:
    result = job(*problem, **options)
    if not (result.success and fejer.check(result, *problem)):
        raise RuntimeError(f"{job.__name__} failed with {options}: {result}")
    return result


def separation_times(quick: bool) -> Chart:
    sizes = [2**k for k in range(4, 11)]
    largest = {
        "published": 32 if quick else 256,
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
    options = {"method": "published", "blocks": blocks}
    lines = {
        coupling: [
            checked(fejer.pseudoproject, *pyramid(n), coupling=coupling, local_steps=s, **options).rounds
            for s in steps
        ]
        for coupling in ("anchored", "exchange")
    }
    lines["⌈h/s⌉"] = [math.ceil(lines["anchored"][0] / s) for s in steps]
    return Chart("rounds", f"Model-{n:,} in {blocks} blocks", "local steps s", "rounds", steps, lines)


def deviations(quick: bool) -> Chart:
    """With anchors the limit does not depend on s, so this is the exchange coupling.

    It starts from the middle of N's base, since from below M's corner every s ends at that corner.
    """
    steps, lines = [10_000, 1000, 100, 10, 2], {}
    for n in (64, 128) if quick else (256, 512, 1024):
        M, y = fejer.models.separation(n)[0], np.r_[30_000.0, np.zeros(n - 1)]
        ends = [
            checked(fejer.pseudoproject, M, y, method="published", blocks=32, local_steps=s).x
            for s in (1, *steps)
        ]
        lines[f"n = {n:,}"] = [100 * float(np.linalg.norm(x - ends[0])) / HEIGHT for x in ends[1:]]
    intensities = [100 / s for s in steps]
    title = "Distance from the result at s = 1, in 32 blocks"
    return Chart("deviation", title, "exchange intensity ω, %", "% of the height", intensities, lines)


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
    for experiment in (separation_times, anchored_rounds, deviations):
        show(experiment(quick), pictures)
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
