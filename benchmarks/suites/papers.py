"""The experiments of the papers that fejer builds on, at their own settings. See docs/papers.md."""

import argparse
import math
from collections.abc import Callable, Iterator
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import fejer
import numpy as np
from harness import global_problems
from harness.charts import Chart, show

from suites import global_search, papers_nslp
from suites.pseudoprojection import pyramid

PICTURES = Path(__file__).resolve().parents[2] / "build" / "pictures"
HEIGHT = 10_000  # of the pyramids, and the width of the slab between them
PAPER_HOURS = {512: 16, 1024: 608}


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


def main(quick: bool = False, seed: int = 0, pictures: Path = PICTURES) -> None:
    draw_path(pictures)
    for experiment in experiments(quick, seed):
        show(experiment, pictures)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--pictures", type=Path, default=PICTURES, help="the folder for the plots")
    main(**vars(parser.parse_args()))
