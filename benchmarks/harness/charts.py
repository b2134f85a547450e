"""Lines over a common axis, printed as a table and drawn."""

import math
from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

import fejer


class Chart(NamedTuple):
    name: str
    title: str
    x_label: str
    y_label: str
    x: Sequence[float]
    lines: dict[str, list[float]]
    y_scale: str = "log"
    x_scale: str = "log"


def _cell(value: float) -> str:
    return "" if math.isnan(value) else f"{value:,.0f}" if value >= 1000 else f"{value:.3g}"


def show(chart: Chart, folder: Path) -> None:
    """A line may end early, and NaN leaves a hole in it."""
    print(f"{chart.title}: {chart.y_label}\n\n| {chart.x_label} | {' | '.join(chart.lines)} |")
    print("|--:" * (1 + len(chart.lines)) + "|")
    for k, x in enumerate(chart.x):
        values = (line[k] if k < len(line) else math.nan for line in chart.lines.values())
        print(f"| {x:,g} | {' | '.join(map(_cell, values))} |")
    print(flush=True)
    if find_spec("matplotlib") is None:
        return
    from matplotlib.figure import Figure

    ax = Figure(layout="constrained").add_subplot()
    for label, line in chart.lines.items():
        ax.plot(chart.x[: len(line)], line, "o--" if "predicted" in label else "o-", label=label)
    ax.set(title=chart.title, xlabel=chart.x_label, ylabel=chart.y_label)
    ax.set(xscale=chart.x_scale, yscale=chart.y_scale)
    ax.legend()
    folder.mkdir(parents=True, exist_ok=True)
    fejer.plot.save(ax, folder / f"{chart.name}.png")
