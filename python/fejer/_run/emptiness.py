"""By how much a set is empty, and the tolerance that would accept one that barely is."""

import math
from dataclasses import replace
from typing import Any, NamedTuple, Self, TypeVar

from fejer._core import jobs
from fejer._core.parallel import Monitor
from fejer._data.polyhedron import Polyhedron
from fejer._data.validation import Floats

Answer = TypeVar("Answer")

# Finding the tolerance takes cold solves. Past this many entries they would dwarf a warm step of a stream.
_MOST_ENTRIES_IN_A_STREAM = 1000


class Emptiness(NamedTuple):
    depth: float = math.inf
    accepting_tol: float = 0.0

    @classmethod
    def of(cls, P: Polyhedron, certificate: Floats, monitor: Monitor, may_solve: bool = True) -> Self:
        return cls(*jobs.measure_emptiness(P._core_data(), certificate, may_solve, monitor))

    def fields(self, message: str) -> dict[str, Any]:
        if self.accepting_tol:
            message += (
                f" It is barely empty, by {self.depth:.2g}; tol={self.accepting_tol:g} would accept it."
            )
        depth = self.depth if 0 < self.depth < math.inf else None
        return {"message": message, "empty_by": depth, "accepting_tol": self.accepting_tol or None}


def with_emptiness(result: Answer, data: Any, monitor: Monitor) -> Answer:
    """For an `infeasible` result on a polyhedron, a program or a pair of sets."""
    found: Any = result
    body = data["MN".index(found.empty)] if isinstance(data, tuple) else getattr(data, "polyhedron", data)
    if not isinstance(body, Polyhedron):
        return result
    may_solve = found.method not in ("basis", "vertex") or body.A.size <= _MOST_ENTRIES_IN_A_STREAM
    result = replace(found, **Emptiness.of(body, found.certificate, monitor, may_solve).fields(found.message))
    return result
