"""The lines that Python adds to the core's log: the size of the data, and the account at the end."""

import sys
from collections.abc import Iterator, Mapping
from typing import Any

from fejer._data.hull import Hull
from fejer._data.polyhedron import Polyhedron
from fejer._data.stack import Polyhedra


def write_line(line: str) -> None:
    print(line, file=sys.stderr, flush=True)


def describe(data: object) -> str:
    """The size of a set, of a program or of a pair of sets."""
    if isinstance(data, tuple):
        return "; ".join(map(describe, data))
    if isinstance(data, Hull):
        return f"a hull of {data.points.shape[0]:,} points in {data.dim:,} dimensions"
    if isinstance(data, Polyhedra):
        return f"{len(data):,} polyhedra of {describe(data._shared)}"
    P = getattr(data, "polyhedron", data)
    assert isinstance(P, Polyhedron)
    return f"{len(P.upper):,} rows, {P.dim:,} columns, {P._matrix.entries():,.0f} entries"


def account(stats: Mapping[str, Any]) -> Iterator[str]:
    """The counts of `result.stats`, and the phases from the longest down."""
    steps = [f"{count:,} steps of {stage}" for stage, count in stats["steps"].items()]
    counts = [
        f"{stats[name]:,} {name.replace('_', ' ')}"
        for name in ("factorisations", "pivots", "bytes_sent")
        if stats[name]
    ]
    if steps or counts:
        yield ", ".join(steps + counts)
    total = sum(stats["seconds"].values()) or 1.0
    for phase, seconds in sorted(stats["seconds"].items(), key=lambda item: -item[1]):
        yield f"{seconds:9.4f} s {seconds / total:4.0%}  {phase}"


def add_stats(first: Mapping[str, Any], second: Mapping[str, Any]) -> dict[str, Any]:
    """The stats of two calls together."""
    total = dict(first)
    for name, value in second.items():
        total[name] = (
            add_stats(total.get(name, {}), value) if isinstance(value, dict) else total.get(name, 0) + value
        )
    return total
