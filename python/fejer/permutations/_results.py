"""What the searches return."""

from dataclasses import dataclass, field
from typing import Generic, NamedTuple, TypeVar

from fejer._data.status import Result
from fejer._data.validation import Floats


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class PermutationResult(Result):
    """The best permutation for the weighted criteria. `nit` counts the nodes of the search.

    Attributes:
        x: Shape (n,), the value that each place gets; None if no feasible permutation is known.
        fun: The weighted sum at x, or NaN. It is maximised, with each minimised objective counted negatively;
            but if all objectives are minimised it is their plain weighted sum, and is minimised.
        bound: No feasible permutation has a better `fun` than this, whatever the status.
        objectives: Shape (k,), the objectives at x, unweighted; None if x is.
        maximize: For each objective, whether it is maximised.
        strategy: "pessimistic" or "optimistic".
    """

    x: Floats | None
    fun: float
    bound: float
    objectives: Floats | None
    maximize: tuple[bool, ...] = field(repr=False)
    strategy: str = field(repr=False)

    @property
    def gap(self) -> float:
        """`abs(bound - fun)`; infinite if there is no x."""
        return float("inf") if self.x is None else abs(self.bound - self.fun)


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class FrontResult(Result):
    """The efficient front, complete if `status` is `optimal`. `nit` counts the nodes of the search.

    Attributes:
        points: Shape (count, n), one permutation for each efficient row of objectives.
        objectives: Shape (count, k), sorted with the best of the first objective first.
        resolution: Shape (k,). When the front is complete, every feasible permutation is matched or beaten by
            one of the points, to within this on each objective. Zero means exactly.
        maximize: For each objective, whether it is maximised.
        strategy: "pessimistic" or "optimistic".
    """

    points: Floats
    objectives: Floats
    resolution: Floats = field(repr=False)
    maximize: tuple[bool, ...] = field(repr=False)
    strategy: str = field(repr=False)


Answer = TypeVar("Answer", PermutationResult, FrontResult)


class Bracket(NamedTuple, Generic[Answer]):
    """What can be had whatever the matrix is, and what can be had if it is the most favourable."""

    pessimistic: Answer
    optimistic: Answer
