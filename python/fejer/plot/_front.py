"""The efficient front of a choice of permutations."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from fejer._data import validation as valid
from fejer._data.status import VERDICTS
from fejer._data.validation import Floats
from fejer.permutations._results import FrontResult, PermutationResult
from fejer.plot._canvas import BLUE, GREEN, GREY, ORANGE, PURPLE, axes, literal

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Answer = FrontResult | PermutationResult
_COLOURS, _MARKERS = (BLUE, ORANGE, GREEN, PURPLE), "o^sD"


def front(
    result: Answer | Sequence[Answer], *, names: Sequence[str] | None = None, ax: "Axes | None" = None
) -> "Axes":
    """Draws the objectives of what `fejer.permutations` returned: a front, a bracket, or a list of results.

    Two objectives give a staircase, three give points coloured by the third, and more give a line for each
    point across parallel axes. `names` labels the objectives.

    >>> found = fejer.permutations.pareto([1, 2, 3], [[1, 0, 0], [0, 1, 0]])
    >>> picture = fejer.plot.front(found, names=["profit", "time"])
    """
    answers = list(result) if isinstance(result, Sequence) else [result]
    if not answers or not all(isinstance(answer, FrontResult | PermutationResult) for answer in answers):
        raise TypeError("result must be one or more results of fejer.permutations")
    senses = answers[0].maximize
    count = len(senses)
    if count < 2 or any(answer.maximize != senses for answer in answers):
        raise ValueError("result must have two or more objectives, and the same ones throughout")
    given = valid.names("names", names, count) or [f"objective {k + 1}" for k in range(count)]
    labels = [f"{literal(name)} ({'max' if up else 'min'})" for name, up in zip(given, senses, strict=True)]
    tables = [np.reshape([] if a.objectives is None else a.objectives, (-1, count)) for a in answers]
    everything = np.vstack(tables)
    low, high = (
        (everything.min(axis=0), everything.max(axis=0))
        if len(everything)
        else (np.zeros(count), np.ones(count))
    )

    ax = axes(ax)
    for at, (answer, table) in enumerate(zip(answers, tables, strict=True)):
        colour, marker = _COLOURS[at % 4], _MARKERS[at % 4]
        label = f"{answer.strategy}: {len(table):,} point{'' if len(table) == 1 else 's'}"
        label += "" if answer.status in VERDICTS else ", not proven"
        size = 28 if len(everything) < 150 else 9
        if count == 2:
            ax.step(table[:, 0], table[:, 1], where="post", color=colour, linewidth=0.8, alpha=0.6)
            ax.scatter(table[:, 0], table[:, 1], s=size, color=colour, marker=marker, label=label)
        elif count == 3:
            dots = ax.scatter(
                table[:, 0], table[:, 1], s=size, c=table[:, 2], vmin=low[2], vmax=high[2], marker=marker
            )
            ax.scatter([], [], color=GREY, marker=marker, label=label)
            if at == 0:
                ax.figure.colorbar(dots, ax=ax, label=labels[2])
        else:
            _draw_lines(ax, (table - low) / np.where(high > low, high - low, 1), colour, label)
    if count <= 3:
        ax.set(xlabel=labels[0], ylabel=labels[1])
    else:
        ranges = (f"{label}\n{a:.4g} to {b:.4g}" for label, a, b in zip(labels, low, high, strict=True))
        ax.set_xticks(range(count), list(ranges), fontsize="small")
        ax.set_yticks([0, 1], ["least", "greatest"])
        ax.grid(axis="x", color=GREY)
    ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=2, frameon=False)
    return ax


def _draw_lines(ax: "Axes", shares: Floats, colour: str, label: str) -> None:
    from matplotlib.collections import LineCollection

    lines = [np.column_stack([np.arange(len(row)), row]) for row in shares]
    alpha = float(np.clip(30 / max(len(shares), 1), 0.05, 0.8))
    ax.add_collection(LineCollection(lines, colors=colour, linewidths=0.8, alpha=alpha))
    ax.plot([], [], color=colour, label=label)
    ax.autoscale_view()
