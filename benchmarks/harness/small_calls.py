"""Many tiny problems, where the cost of a call is most of the time."""

from dataclasses import dataclass
from typing import Any

import fejer
import numpy as np
from numpy.random import Generator
from scipy.spatial import ConvexHull

from harness import peers, standard
from harness.contests import Outcome, PeerAnswer, fault_in, polyhedron, violation
from harness.measuring import best_of_a_few, timed
from harness.workloads import System, system_of


@dataclass(frozen=True)
class OwnPolyhedra:
    """Point k goes to {x : A[k] x <= upper[k], |x| <= bound}, in a call of its own or all in one stack."""

    A: np.ndarray  # one matrix for all, or one for each
    upper: np.ndarray
    bound: float
    points: np.ndarray
    stacked: bool
    job = "project"

    @property
    def calls(self) -> int:
        return len(self.points)

    def _systems(self) -> list[System]:
        matrices = [self.A] * self.calls if self.A.ndim == 2 else self.A
        return [
            system_of(A, upper=upper, lo=-self.bound, hi=self.bound)
            for A, upper in zip(matrices, self.upper, strict=True)
        ]

    def _in_one_stack(self, options: dict[str, Any]) -> tuple[float, str, np.ndarray, np.ndarray]:
        def stack() -> Any:
            return fejer.Polyhedra(self.A, self.upper, bounds=(-self.bound, self.bound))

        seconds, result = best_of_a_few(lambda: timed(lambda: fejer.project(stack(), self.points, **options)))
        return seconds, fault_in(result, (stack(), self.points), float), result.x, result.multipliers

    def _one_by_one(self, systems: list[System]) -> tuple[float, str, np.ndarray, np.ndarray]:
        """With no options, since even reading them shows at this size."""
        calls, bounds = (
            list(zip(self.A, self.upper, self.points, strict=True)),
            (systems[0].lo, systems[0].hi),
        )
        seconds, results = best_of_a_few(
            lambda: timed(
                lambda: [fejer.project(fejer.Polyhedron(A, b, bounds=bounds), y) for A, b, y in calls]
            )
        )
        runs = zip(results, systems, self.points, strict=True)
        fault = max(fault_in(result, (polyhedron(system), y), float) for result, system, y in runs)
        return (
            seconds,
            fault,
            np.array([one.x for one in results]),
            np.array([one.multipliers for one in results]),
        )

    def ours(self, **options: Any) -> Outcome:
        systems = self._systems()
        seconds, fault, x, multipliers = (
            self._in_one_stack(options) if self.stacked else self._one_by_one(systems)
        )
        if fault or not all(
            error <= 1 for error in map(standard.projection_error, systems, self.points, x, multipliers)
        ):
            return Outcome.failure(fault or "below the standard")
        return Outcome(seconds, np.linalg.norm(x - self.points, axis=1), "")

    def theirs(self, peer: str, limit: float, threads: int | None) -> PeerAnswer:
        systems = self._systems()
        seconds, x = best_of_a_few(peers.daqp_projections(systems, self.points))
        return PeerAnswer(seconds, np.linalg.norm(x - self.points, axis=1), max(map(violation, systems, x)))


def safety_filter(n: int, m: int, rng: Generator, ticks: int = 1000) -> OwnPolyhedra:
    """A control in [−1, 1]ⁿ, kept behind m barriers that turn a little between calls."""

    def swinging(*shape: int) -> np.ndarray:
        rates, phases = rng.uniform(0.5, 2, shape), rng.uniform(0, 2 * np.pi, shape)
        return np.array([np.sin(rates * tick / 100 + phases) for tick in range(ticks)])

    return OwnPolyhedra(swinging(m, n), 0.6 + 0.55 * swinging(m), 1.0, 1.5 * swinging(n), stacked=False)


def output_layer(n: int, m: int, own_matrices: bool, rng: Generator, count: int = 10_000) -> OwnPolyhedra:
    """A network's outputs, each with limits of its own."""
    A, centres = rng.normal(size=(count, m, n) if own_matrices else (m, n)), rng.normal(size=(count, n))
    upper = (A @ centres[..., None])[..., 0] + rng.uniform(0.1, 1, (count, m)) * np.sqrt(n)
    return OwnPolyhedra(A, upper, np.inf, rng.normal(centres), stacked=True)


@dataclass(frozen=True)
class MovingHulls:
    """Two convex bodies in space. The second takes each of the positions in turn."""

    fixed: np.ndarray
    moving: np.ndarray
    positions: np.ndarray
    job = "separate"

    @property
    def calls(self) -> int:
        return len(self.positions)

    def ours(self, **options: Any) -> Outcome:
        """A call moves the points and builds their hull. It has no options, like those of a safety filter."""
        M = fejer.Hull(self.fixed)
        seconds, slabs = best_of_a_few(
            lambda: timed(lambda: [fejer.separate(M, fejer.Hull(self.moving + at)) for at in self.positions])
        )
        runs = zip(slabs, self.positions, strict=True)
        if fault := max(fault_in(slab, (M, fejer.Hull(self.moving + at)), float) for slab, at in runs):
            return Outcome.failure(fault)
        return Outcome(seconds, np.array([slab.distance for slab in slabs]), "")

    def theirs(self, peer: str, limit: float, threads: int | None) -> PeerAnswer:
        """The bodies and their faces are made once, outside the clock."""
        import fcl

        def body(points: np.ndarray) -> Any:
            faces = np.insert(ConvexHull(points).simplices, 0, 3, axis=1)
            return fcl.CollisionObject(fcl.Convex(points, len(faces), faces.ravel()))

        fixed, moving, request = body(self.fixed), body(self.moving), fcl.DistanceRequest()

        def distance(at: np.ndarray) -> float:
            moving.setTranslation(at)
            return fcl.distance(fixed, moving, request, fcl.DistanceResult())

        return PeerAnswer(*best_of_a_few(lambda: timed(lambda: list(map(distance, self.positions)))), 0.0)


def moving_hulls(count: int, rng: Generator, ticks: int = 500) -> MovingHulls:
    """Points on two unit spheres, of which one circles the other."""
    points, angles = rng.normal(size=(2, count, 3)), np.linspace(0, 2 * np.pi, ticks)
    points /= np.linalg.norm(points, axis=2, keepdims=True)
    return MovingHulls(*points, np.c_[3 * np.cos(angles), 3 * np.sin(angles), np.sin(3 * angles)])
