"""One problem of an exact job, as fejer and each peer solve it, and the rule for who got it right."""

import importlib
import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import fejer
import numpy as np
import scipy.sparse as sp

from harness import peers
from harness.measuring import Child, best_of_a_few, timed
from harness.workloads import System, row_norms

AGREEMENT = 1e-6  # of a peer's value with the proven one, and of its point with the rows, relatively
_ZERO_DISTANCE = 1e-4  # a peer that has the squared distance to 1e-8 has a distance of zero to this
_GRACE, _GRACE_PER_POINT = 1.0, 2e-3  # seconds beyond a limit, for converting the input and checking
_MODULES = {"PIQP": "piqp", "Clarabel": "clarabel", "DAQP": "daqp", "HiGHS": "highspy"}
_QUADRATIC = {"PIQP": peers.piqp_qp, "Clarabel": peers.clarabel_qp, "DAQP": peers.daqp_qp}


def polyhedron(system: System) -> fejer.Polyhedron:
    return fejer.Polyhedron(system.A, system.upper, lower=system.lower, bounds=(system.lo, system.hi))


def violation(system: System, x: np.ndarray) -> float:
    """The worst of the rows and bounds, each relative to its terms."""
    values, terms = np.r_[system.A @ x, x], np.r_[abs(system.A) @ np.abs(x), np.abs(x)]
    excess = np.maximum(values - np.r_[system.upper, system.hi], np.r_[system.lower, system.lo] - values)
    floors = np.r_[row_norms(system.A), np.ones(len(x))]
    return float((excess / np.maximum(np.maximum(terms, floors), 1e-300)).max(initial=0))


class Outcome(NamedTuple):
    seconds: float  # infinite without a right answer
    value: Any  # the distance or the optimum
    remark: str


@dataclass(frozen=True)
class Contest:
    job: str  # "project", "separate" or "solve"
    system: System
    other: Any  # the point or points, the second system, or the costs

    def arguments(self) -> tuple[Any, ...]:
        P = polyhedron(self.system)
        if self.job == "solve":
            return (fejer.LinearProgram(self.other, P),)
        return P, polyhedron(self.other) if self.job == "separate" else self.other

    def ours(self, **options: Any) -> Outcome:
        """From arrays in memory to an answer, which is then checked."""
        job = getattr(fejer, self.job)
        seconds, result = best_of_a_few(lambda: timed(lambda: job(*self.arguments(), **options)))
        if not result.success:
            return Outcome(math.inf, math.nan, str(result.status))
        if not fejer.check(result, *self.arguments()):
            return Outcome(math.inf, math.nan, "its proof fails")
        return Outcome(seconds, result.fun if self.job == "solve" else result.distance, result.method)

    def theirs(self, peer: str, proven: Any, limit: float, child: Child) -> Outcome:
        """Where we have no proven value, a peer that gives a feasible point is taken to be right."""
        child.call(_load, peer)
        points = len(np.atleast_2d(self.other)) if self.job == "project" else 1
        answer = child.call(_peer_answer, self, peer, limit=limit + _GRACE + points * _GRACE_PER_POINT)
        if answer is None or answer[0] > limit:
            return Outcome(math.inf, math.nan, "late")
        seconds, value, excess = answer
        allowed = AGREEMENT * np.maximum(1, np.abs(proven))
        if self.job == "separate" and proven == 0:
            allowed = _ZERO_DISTANCE
        if not (excess <= AGREEMENT and np.isfinite(value).all()):
            return Outcome(math.inf, value, "outside")
        if np.any(np.abs(value - proven) > allowed):
            return Outcome(math.inf, value, "wrong")
        return Outcome(seconds, value, "")

    def product_pair(self) -> float:
        """The seconds of SciPy's `A @ x` and `A.T @ u`, on each matrix of the problem."""
        matrices = [self.system.A, *([self.other.A] if self.job == "separate" else [])]
        operands = [(A, np.ones(A.shape[1]), np.ones(A.shape[0])) for A in matrices]
        return best_of_a_few(lambda: timed(lambda: [(A @ x, A.T @ u) for A, x, u in operands]), 50)[0]


def _load(peer: str) -> None:
    importlib.import_module(_MODULES[peer])


def _peer_answer(contest: Contest, peer: str) -> tuple[float, Any, float]:
    """The seconds, the value and the violation."""
    system, other = contest.system, contest.other
    if contest.job == "separate":
        return *best_of_a_few(lambda: peers.separate(_QUADRATIC[peer], system, other)), 0.0
    if contest.job == "solve":
        zero = sp.csc_matrix((len(other), len(other)))
        seconds, x = best_of_a_few(
            lambda: (
                peers.highs_lp(system, other) if peer == "HiGHS" else _QUADRATIC[peer](system, zero, other)
            )
        )
        return seconds, other @ x, violation(system, x)

    identity = sp.identity(system.A.shape[1])

    def project_each() -> tuple[float, np.ndarray]:
        runs = [_QUADRATIC[peer](system, identity, -y) for y in np.atleast_2d(other)]
        return sum(seconds for seconds, _ in runs), np.array([x for _, x in runs])

    seconds, points = best_of_a_few(project_each)
    distances = np.linalg.norm(points.reshape(other.shape) - other, axis=-1)
    return seconds, distances, float(np.max([violation(system, x) for x in points]))
