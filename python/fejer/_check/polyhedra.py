"""The conditions on one polyhedron that proofs are made of."""

from typing import Any, cast

import numpy as np

from fejer._check.report import Conditions, Malformed
from fejer._data.polyhedron import Polyhedron
from fejer._data.validation import Floats

ROUNDING = 16 * float(np.finfo(float).eps)  # of a sum, relative to its terms
CANCELLATION = 1e-12  # a sum in a certificate counts as zero below this share of its terms
MARGIN = 1e-11  # and its contradiction must exceed this share of its terms
MOST_DUAL_EXCUSE = 100  # large multipliers excuse a residual only up to this multiple of the largest cost


def array(name: str, value: Any, *shape: int) -> Floats:
    if value is None or np.shape(value) != shape or not np.isfinite(value).all():
        raise Malformed(f"{name} is finite, of shape {shape}")
    return np.asarray(value, dtype=float)


def norm(vector: Floats) -> float:
    size = float(np.linalg.norm(vector))
    if size == np.inf:
        raise Malformed("lengths that do not overflow")
    return size


def worst_share(errors: Floats, scales: Floats) -> float:
    return float(np.where(errors <= 0, 0, errors / scales).max(initial=0))


def leaning(multipliers: Floats, low: Floats, high: Floats, idle: Any = 0.0) -> Floats:
    """The limit that each multiplier leans on."""
    return np.where(multipliers > 0, high, np.where(multipliers < 0, low, idle))


class Rows:
    """A polyhedron with the magnitudes that its tolerances are measured in."""

    def __init__(self, P: Polyhedron) -> None:
        self.A: Any = P.A
        self.magnitudes: Any = cast(Any, abs(self.A))
        self.lower, self.upper, (self.lo, self.hi) = P.lower, P.upper, P.bounds
        self.m, self.n = self.A.shape
        # Through the sums of magnitudes, so that the squares neither overflow nor vanish.
        sums: Floats = np.maximum(self.magnitudes.sum(axis=1), np.finfo(float).tiny)
        shrunk: Any = self.magnitudes * (1 / sums)[:, None]
        self.norms: Floats = sums * np.sqrt((shrunk**2).sum(axis=1))

    def contains(self, name: str, x: Floats, tol: float) -> Conditions:
        activity = self.A @ x
        violation = np.maximum(activity - self.upper, self.lower - activity)
        yield (
            f"{name} keeps the rows",
            worst_share(violation, np.maximum(self.norms, self.magnitudes @ np.abs(x))),
            tol,
        )
        yield f"{name} keeps the bounds", np.maximum(x - self.hi, self.lo - x).max(initial=0), 0

    def slackness(self, x: Floats, multipliers: Floats, bound_multipliers: Floats) -> float:
        """Σ |multiplier| |limit − value|; infinite if a multiplier leans on a limit that is not there."""
        activity = self.A @ x
        rows = np.abs(multipliers * (leaning(multipliers, self.lower, self.upper, activity) - activity))
        bounds = np.abs(bound_multipliers * (leaning(bound_multipliers, self.lo, self.hi, x) - x))
        return float(rows.sum() + bounds.sum())

    def linear_proof(
        self, cost: Floats, x: Floats, multipliers: Any, bound_multipliers: Any
    ) -> tuple[float, float]:
        """The relative residual of −cost = Aᵀλ + μ, and how far the least cost·p may be below cost·x."""
        multipliers = array("multipliers", multipliers, self.m)
        bound_multipliers = array("bound_multipliers", bound_multipliers, self.n)
        residual = np.abs(cost + self.A.T @ multipliers + bound_multipliers)
        terms = np.abs(cost) + self.magnitudes.T @ np.abs(multipliers)
        unit = cost_unit(cost)
        scale = np.clip(terms, unit, max(unit, MOST_DUAL_EXCUSE * np.abs(cost).max()))
        # Where a bound takes up the rest of a sum, the rounding of that sum is no residual.
        residual = np.where((bound_multipliers != 0) & (residual <= ROUNDING * terms), 0, residual)
        return worst_share(residual, scale), self.slackness(x, multipliers, bound_multipliers) + float(
            residual @ np.abs(x)
        )

    def is_empty(self, certificate: Any) -> Conditions:
        multipliers = array("certificate", certificate, self.m)
        zero_rows_broken = (self.norms == 0) & (
            multipliers * leaning(multipliers, self.lower, self.upper) < 0
        )
        if (
            (self.lo > self.hi).any()
            or ((self.lower > self.upper) & (multipliers != 0)).any()
            or zero_rows_broken.any()
        ):
            yield "a limit that cannot hold", 0, 0
            return
        limits = leaning(multipliers, self.lower, self.upper)
        pull, terms = self.A.T @ multipliers, self.magnitudes.T @ np.abs(multipliers)
        bounds = leaning(-pull, self.lo, self.hi)
        # A sum that vanishes needs no bound.
        bounds[np.abs(pull) <= CANCELLATION * terms] = 0
        size = np.abs(multipliers) @ np.maximum(np.abs(limits), self.norms) + terms @ np.abs(bounds)
        yield "the rows allow less than the bounds", (multipliers @ limits - pull @ bounds) / size, -MARGIN

    def is_ray(self, ray: Floats) -> Conditions:
        activity = self.A @ ray
        blocked = np.isfinite(leaning(activity, self.lower, self.upper))
        yield (
            "no row stops the ray",
            worst_share(np.abs(activity) * blocked, self.magnitudes @ np.abs(ray)),
            CANCELLATION,
        )
        yield "no bound stops the ray", (np.abs(ray) * np.isfinite(leaning(ray, self.lo, self.hi))).max(), 0


def cost_unit(cost: Floats) -> float:
    """The floor under a linear objective's tolerances: 1, or less if every cost is smaller."""
    return min(1.0, float(np.abs(cost).max())) or 1.0
