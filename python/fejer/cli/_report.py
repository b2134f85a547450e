"""An outcome as a short summary or as JSON."""

import numpy as np

from fejer.cli._command import Outcome
from fejer.io._json import plain, to_json

JSON_VERSION = 1
MOST_SHOWN = 8


def printable(text: str) -> str:
    """One line in which a name from a file cannot steer the terminal."""
    return "".join(char if char.isprintable() else repr(char)[1:-1] for char in text)


def shown(value: object) -> str:
    """A value for the summary. A long sequence is cut short, and a dict reads "name = value"."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, dict):
        value = [f"{name} = {shown(item)}" for name, item in value.items()]
    if isinstance(value, np.ndarray | list | tuple):
        nested = (np.ndarray, list, tuple)
        items = [
            f"({shown(item)})" if isinstance(item, nested) else shown(item) for item in value[:MOST_SHOWN]
        ]
        return ", ".join(items) + (f", ... ({len(value):,} in all)" if len(value) > MOST_SHOWN else "")
    return f"{value + 0.0:.8g}" if isinstance(value, float | np.floating) else printable(str(value))


def as_summary(outcome: Outcome) -> str:
    lines = [(label, value) for label, value in outcome.summary if value is not None]
    if (result := outcome.result) is not None:
        steps = f"{result.nit:,} step{'' if result.nit == 1 else 's'}"
        lines.insert(0, ("status", f"{result.status}: {result.message}"))
        lines.append(("work", f"{result.method}, {steps}, {result.seconds:.3g} s"))
    width = max((len(label) for label, _ in lines), default=0)
    return "\n".join(f"{printable(label):<{width}}  {shown(value)}" for label, value in lines)


def as_json(outcome: Outcome) -> str:
    members = {} if outcome.result is None else plain(outcome.result)
    return to_json({"format_version": JSON_VERSION, **members, **outcome.extra})
