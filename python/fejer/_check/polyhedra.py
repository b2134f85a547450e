"""The conditions on one polyhedron that proofs are made of."""

from typing import Any, cast

import numpy as np

from fejer._check.report import Conditions, Malformed
from fejer._data.allowance import row_units
from fejer._data.polyhedron import Polyhedron
from fejer._data.validation import Floats

ROUNDING = 16 * float(np.finfo(float).eps)  # of a sum, relative to its terms
CANCELLATION = 1e-12  # a sum in a certificate counts as zero below this share of its terms
MARGIN = 1e-11  # a ray must gain more than this share of the objective's terms
SURVIVED_PART = 0.4  # of its allowance, by which each limit of an empty set may move outward
TERMS_SURVIVED = 0.1  # the part of a row's terms that counts in that allowance
DOUBT_PER_SHARE = 4  # in a certificate's margin, for the share of their terms that vanishing sums leave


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
        yield f"{name} keeps the rows", worst_share(violation, self.units(x)), tol
        yield f"{name} keeps the bounds", np.maximum(x - self.hi, self.lo - x).max(initial=0), 0

    def units(self, x: Floats) -> Floats:
        """Each row's allowance at x, over the tolerance."""
        terms = self.magnitudes @ np.abs(x)
        if not np.isfinite(terms).all():
            raise Malformed("sums that do not overflow")
        return row_units(self.norms, terms)

    def all_units(self, x: Floats) -> Floats:
        """Those of the rows, followed by those within which a bound counts as tight."""
        return np.concatenate([self.units(x), row_units(1, np.abs(x))])

    def is_empty(self, certificate: Any, tol: float) -> Conditions:
        multipliers = array("certificate", certificate, self.m)
        if (self.lo > self.hi).any():
            yield "a bound that cannot hold", 0, 0
            return
        # Taking a sum for zero adds doubt, so one that is near the limit may do better with its bound.
        together = (self._together(multipliers, share) for share in (CANCELLATION, CANCELLATION / 2))
        shown = max(self._alone(multipliers), *together)
        yield "the rows allow less than the bounds", -shown, -SURVIVED_PART * tol

    def _alone(self, multipliers: Floats) -> float:
        """How far a row of the certificate fails by itself: its limits cross, or it is all zeros."""
        zero = self.norms == 0
        misses = np.fmax((self.lower - self.upper) / 2, np.where(zero, np.fmax(self.lower, -self.upper), 0))
        terms = np.where(zero, 0, np.minimum(np.abs(self.lower), np.abs(self.upper)))
        return worst_share(
            np.where(multipliers != 0, misses, 0), row_units(self.norms, TERMS_SURVIVED * terms)
        )

    def _together(self, multipliers: Floats, cancellation: float) -> float:
        """The contradiction in the multiplied rows, less its rounding, over their allowances."""
        limits, least = leaning(multipliers, self.lower, self.upper), np.clip(0, self.lo, self.hi)
        pull, terms = self.A.T @ multipliers, self.magnitudes.T @ np.abs(multipliers)
        vanishes = np.abs(pull) <= cancellation * terms  # such a sum needs no bound
        x = np.where(vanishes, least, leaning(-pull, self.lo, self.hi))
        size = np.abs(multipliers) @ np.abs(limits) + terms @ np.abs(x)
        doubt = (ROUNDING / 4 + DOUBT_PER_SHARE * worst_share(np.abs(pull) * vanishes, terms)) * size
        least_terms = np.maximum(np.abs(limits), self.magnitudes @ np.abs(least))
        units = np.abs(multipliers) @ row_units(self.norms, TERMS_SURVIVED * least_terms)
        return float((pull @ x - multipliers @ limits - doubt) / units)

    def is_ray(self, ray: Floats) -> Conditions:
        activity = self.A @ ray
        blocked = np.isfinite(leaning(activity, self.lower, self.upper))
        yield (
            "no row stops the ray",
            worst_share(np.abs(activity) * blocked, self.magnitudes @ np.abs(ray)),
            CANCELLATION,
        )
        yield "no bound stops the ray", (np.abs(ray) * np.isfinite(leaning(ray, self.lo, self.hi))).max(), 0


def with_limits(P: Polyhedron, limits: Floats) -> Rows:
    """P's rows under other limits, in the order of `all_limits`."""
    rows = Rows(P)
    (rows.lower, rows.upper), (rows.lo, rows.hi) = limits[:, : rows.m], limits[:, rows.m :]
    return rows
