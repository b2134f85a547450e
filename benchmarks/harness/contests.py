"""One problem of an exact job, as fejer and each peer solve it."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import fejer
import numpy as np
import scipy.sparse as sp

from harness import peers, standard
from harness.measuring import best_of_a_few, timed
from harness.workloads import Matrix, System, row_norms

_IN_A_SET = {"repeats": 3, "slow": 0.3}  # a mean over many problems needs fewer runs of each


def polyhedron(system: System) -> fejer.Polyhedron:
    return fejer.Polyhedron(system.A, system.upper, lower=system.lower, bounds=(system.lo, system.hi))


def violation(system: System, x: np.ndarray) -> float:
    """The worst of the rows and bounds, each relative to its terms. Points may be stacked as rows."""
    values = np.concatenate([(system.A @ x.T).T, x], axis=-1)
    terms = np.concatenate([(abs(system.A) @ abs(x).T).T, abs(x)], axis=-1)
    excess = np.maximum(values - np.r_[system.upper, system.hi], np.r_[system.lower, system.lo] - values)
    floors = np.r_[row_norms(system.A), np.ones(x.shape[-1])]
    return float((excess / np.maximum(np.maximum(terms, floors), 1e-300)).max(initial=0))


class Outcome(NamedTuple):
    seconds: float  # infinite without a right answer
    value: Any  # the distance or the optimum
    remark: str

    @classmethod
    def failure(cls, remark: str, value: Any = math.nan) -> "Outcome":
        return cls(math.inf, value, remark)


class PeerAnswer(NamedTuple):
    seconds: float
    value: Any
    violation: float


class Race(Protocol):
    """What the tables need of a problem. A peer's part runs in a child process."""

    job: str
    calls: int  # that a peer makes, each with its own overhead outside the clock

    def ours(self, **options: Any) -> Outcome: ...

    def theirs(self, peer: str, limit: float, threads: int | None) -> PeerAnswer: ...


def fault_in(result: Any, arguments: tuple[Any, ...], error: Callable[[], float]) -> str:
    """Empty if the result passes both `fejer.check` and the standard of proof."""
    if not result.success:
        return str(result.status)
    if not fejer.check(result, *arguments):
        return "its proof fails"
    return "" if error() <= 1 else "below the standard"


@dataclass(frozen=True)
class Contest:
    job: str  # "project", "separate" or "solve"
    system: System
    other: Any  # the point or points, the second system, or the costs
    weights: np.ndarray | None = None  # of a projection's squares
    Q: Matrix | None = None  # of a quadratic program
    in_set: bool = False

    @property
    def calls(self) -> int:
        return len(np.atleast_2d(self.other)) if self.job == "project" else 1

    def arguments(self) -> tuple[Any, ...]:
        P = polyhedron(self.system)
        if self.job != "solve":
            return P, polyhedron(self.other) if self.job == "separate" else self.other
        if self.Q is None:
            return (fejer.LinearProgram(self.other, P),)
        return (fejer.QuadraticProgram(self.Q, self.other, P),)

    def _best(self, run: Callable[[], tuple[float, Any]]) -> tuple[float, Any]:
        return best_of_a_few(run, **_IN_A_SET if self.in_set else {})

    def _error(self, result: Any) -> float:
        if self.job == "solve":
            return standard.program_error(self.system, self.other, result.x, result.multipliers, self.Q)
        if self.job == "project":
            return standard.projection_error(
                self.system, self.other, result.x, result.multipliers, self.weights
            )
        y = result.x if result.status == "intersecting" else result.y
        return max(
            standard.feasibility_error(self.system, result.x), standard.feasibility_error(self.other, y)
        )

    def _value(self, x: np.ndarray) -> Any:
        if self.job == "solve":
            return self.other @ x + (0 if self.Q is None else x @ (self.Q @ x) / 2)
        return np.sqrt(((x - self.other) ** 2 * (1 if self.weights is None else self.weights)).sum(axis=-1))

    def ours(self, **options: Any) -> Outcome:
        """From arrays in memory to an answer, which is then checked."""
        job = getattr(fejer, self.job)
        if self.weights is not None:
            options["metric"] = self.weights
        seconds, result = self._best(lambda: timed(lambda: job(*self.arguments(), **options)))
        if fault := fault_in(result, self.arguments(), lambda: self._error(result)):
            return Outcome.failure(fault)
        value = result.distance if self.job == "separate" else self._value(result.x)
        if self.job == "solve" and self.Q is None and getattr(result, "basis", None) is None:
            return Outcome.failure("no vertex", value)
        return Outcome(seconds, value, result.method)

    def theirs(self, peer: str, limit: float, threads: int | None) -> PeerAnswer:
        system, other, n = self.system, self.other, self.system.A.shape[1]
        if self.job == "separate":
            return PeerAnswer(*self._best(lambda: peers.separate(peers.QUADRATIC[peer], system, other)), 0.0)
        if peer in peers.LINEAR:
            seconds, x = self._best(lambda: peers.LINEAR[peer](system, other, limit, threads))
        elif peer in peers.SPECIAL:
            seconds, x = self._best(lambda: timed(lambda: peers.SPECIAL[peer](system, other)))
        elif self.job == "solve":
            Q = sp.csc_matrix((n, n)) if self.Q is None else self.Q
            seconds, x = self._best(lambda: peers.QUADRATIC[peer](system, Q, other))
        else:
            seconds, x = self._best(lambda: self._project_each(peers.QUADRATIC[peer]))
        return PeerAnswer(seconds, self._value(x), violation(system, x))

    def _project_each(self, solver: peers.QuadraticSolver) -> tuple[float, np.ndarray]:
        weights = np.ones(self.system.A.shape[1]) if self.weights is None else self.weights
        metric = sp.diags(weights, format="csc")
        runs = [solver(self.system, metric, -weights * y) for y in np.atleast_2d(self.other)]
        return sum(seconds for seconds, _ in runs), np.reshape([x for _, x in runs], self.other.shape)

    def product_pair(self) -> float:
        """The seconds of SciPy's `A @ x` and `A.T @ u`, on each matrix of the problem."""
        matrices = [self.system.A, *([self.other.A] if self.job == "separate" else [])]
        operands = [(A, np.ones(A.shape[1]), np.ones(A.shape[0])) for A in matrices]
        return best_of_a_few(lambda: timed(lambda: [(A @ x, A.T @ u) for A, x, u in operands]), 50)[0]
