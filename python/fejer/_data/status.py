"""The one status enum, and what every result has."""

from dataclasses import MISSING, dataclass, field, fields
from enum import StrEnum
from typing import Any, TypeVar

import numpy as np


class Status(StrEnum):
    """How a run ended. The first five are verdicts, and each comes with its proof."""

    OPTIMAL = "optimal"
    FEASIBLE = "feasible"
    INTERSECTING = "intersecting"
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"
    STALLED = "stalled"
    TIME_LIMIT = "time_limit"
    ITERATION_LIMIT = "iteration_limit"
    STOPPED = "stopped"

    def __repr__(self) -> str:
        return repr(self.value)


STATUS_BY_CODE = tuple(Status)  # the core numbers them in this order
SUCCESSES = frozenset(STATUS_BY_CODE[:3])
VERDICTS = frozenset(STATUS_BY_CODE[:5])

MESSAGES = {
    Status.OPTIMAL: "The multipliers prove the answer optimal.",
    Status.FEASIBLE: "The point is feasible; it is not claimed to be the best.",
    Status.INTERSECTING: "The sets meet at x.",
    Status.INFEASIBLE: "The set is empty; the certificate proves it.",
    Status.UNBOUNDED: "The objective improves without end along the ray in the certificate.",
    Status.STALLED: "No proof was reached; this is the best point found.",
    Status.TIME_LIMIT: "The time limit was reached; this is the best point so far.",
    Status.ITERATION_LIMIT: "The iteration limit was reached; this is the best point so far.",
    Status.STOPPED: "The run was stopped; this is the best point so far.",
}


def brief(value: object) -> str:
    """A value in a few characters, for a repr."""
    if isinstance(value, np.ndarray):
        if value.ndim == 1 and value.size <= 6:
            return "[" + ", ".join(brief(item) for item in value.tolist()) + "]"
        return f"<array {' x '.join(map(str, value.shape))}>"
    if isinstance(value, tuple | list):
        return f"<{len(value)} items>" if len(value) > 6 else "(" + ", ".join(map(brief, value)) + ")"
    return f"{value:.9g}" if isinstance(value, float) else repr(value)


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Result:
    """The fields of every result. Subclasses mark with `field(repr=False)` what the repr leaves out.

    Attributes:
        stats: `seconds` by phase and `steps` by stage, as mappings, and the counts `factorisations`, `pivots`
            and `bytes_sent`.
    """

    status: Status
    message: str
    method: str
    nit: int
    seconds: float
    stats: dict[str, Any] = field(default_factory=dict, repr=False)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A pickle of an earlier release lacks the newer fields."""
        made = {f.name: f.default_factory() for f in fields(self) if f.default_factory is not MISSING}
        self.__dict__.update(made | state)

    @property
    def success(self) -> bool:
        """True for `optimal`, `feasible` and `intersecting`."""
        return self.status in SUCCESSES

    def __repr__(self) -> str:
        names = [f.name for f in fields(self) if f.repr and f.name != "message"]
        names.sort(key=("method", "nit", "seconds").__contains__)
        shown = (f"{name}={brief(value)}" for name in names if (value := getattr(self, name)) is not None)
        return f"{type(self).__name__}({', '.join(shown)})"


Frozen = TypeVar("Frozen")


def made_of(kind: type[Frozen], fields: dict[str, Any]) -> Frozen:
    """An object that takes over `fields`, without a constructor that would cost as much as a small solve."""
    result = object.__new__(kind)
    object.__setattr__(result, "__dict__", fields)
    return result
