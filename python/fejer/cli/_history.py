"""What a callback keeps of a run, for the pictures of its convergence and of its path."""

import argparse
from dataclasses import dataclass
from typing import Any

import fejer
from fejer._data.validation import Floats
from fejer.cli._command import Outcome
from fejer.cli._proofs import also_saving

_MOST_STEPS = 4000
_MOST_NUMBERS = 10_000_000


@dataclass(frozen=True)
class Step:
    nit: int
    residuals: dict[str, float]
    tol: float
    x: Floats | None


class History:
    """Thins itself out as a run grows long, so that its memory stays bounded."""

    def __init__(self, args: argparse.Namespace, keep_points: bool = False) -> None:
        self.steps: list[Step] = []
        self._picture, self._keep_points = args.convergence, keep_points
        self._seen, self._stride = 0, 1
        wanted = keep_points or self._picture is not None
        self.options: dict[str, Any] = {"callback": self._observe} if wanted else {}

    def _observe(self, result: Any) -> None:
        if self._seen % self._stride == 0:
            self._keep(result)
        self._seen += 1
        count = len(self.steps)
        if count > _MOST_STEPS or (self._keep_points and count > 8 and count * result.x.size > _MOST_NUMBERS):
            self.steps, self._stride = self.steps[::2], 2 * self._stride

    def _keep(self, result: Any) -> None:
        self.steps.append(
            Step(result.nit, result.residuals, result.tol, result.x if self._keep_points else None)
        )

    def added_to(self, outcome: Outcome) -> Outcome:
        """Ends the history with the outcome's result, and has --convergence drawn."""
        self._keep(outcome.result)
        if self._picture is None:
            return outcome
        return also_saving(
            outcome, lambda: fejer.plot.save(fejer.plot.convergence(self.steps), self._picture)
        )
