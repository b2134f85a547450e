import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

# Each condition is its name, the error found, and the error allowed.
Conditions: TypeAlias = Iterator[tuple[str, Any, float]]


class Malformed(Exception):
    """A part of the result is missing, misshapen or not finite, so that nothing more can be checked."""


@dataclass(frozen=True, repr=False)
class Report:
    """The outcome of `fejer.check`: true if every condition holds.

    Attributes:
        conditions: For each condition by name, the error found and the error allowed.
    """

    conditions: dict[str, tuple[float, float]]

    @classmethod
    def of(cls, conditions: Iterable[tuple[str, float, float]]) -> "Report":
        """Keeps the worst case of each name."""
        worst: dict[str, tuple[float, float]] = {}
        try:
            with np.errstate(all="ignore"):
                for name, error, allowed in conditions:
                    error = math.inf if math.isnan(error) else float(error)
                    if name not in worst or error > worst[name][0]:
                        worst[name] = (error, float(allowed))
        except Malformed as fault:
            worst[str(fault)] = (1.0, 0.0)
        return cls(worst)

    @property
    def failures(self) -> list[str]:
        """The names of the conditions that do not hold."""
        return [name for name, (error, allowed) in self.conditions.items() if not error <= allowed]

    def __bool__(self) -> bool:
        return not self.failures

    def __repr__(self) -> str:
        failures = self.failures
        lines = ["The proof does not hold:" if failures else "The proof holds:"]
        for name, (error, allowed) in self.conditions.items():
            lines.append(
                f"  {'FAIL' if name in failures else 'ok  '} {name}: error {error:.1e}, allowed {allowed:.1e}"
            )
        return "\n".join(lines)
