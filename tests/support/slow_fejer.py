"""The published formulas in plain NumPy, and problems to try them on."""

import fejer
import numpy as np
import scipy.sparse as sp
from scipy.optimize import minimize


def polytope(seed, m=30, n=8, sparse=False, mixed=False, centre=0.0):
    """A polyhedron around a known point, and a point outside. `mixed` adds ranges, equalities and bounds."""
    rng = np.random.default_rng(seed)
    A = rng.normal(size=(m, n)) * rng.uniform(0.3, 3, (m, 1))
    if sparse:
        A *= rng.random((m, n)) < max(0.4 if n < 20 else 0, 4 / n)
    inside = centre + rng.normal(size=n)
    middle, room = A @ inside, np.linalg.norm(A, axis=1) * rng.uniform(0.2, 1, m)
    lower, upper, bounds = np.full(m, -np.inf), middle + room, None
    if mixed:
        lower[::3] = (middle - room)[::3]
        lower[: n // 4] = upper[: n // 4] = middle[: n // 4]
        bounds = (
            np.where(np.arange(n) % 2, inside - 1, -np.inf),
            np.where(np.arange(n) % 3, np.inf, inside + 1),
        )
    P = fejer.Polyhedron(sp.csr_array(A) if sparse else A, upper, lower=lower, bounds=bounds)
    return P, inside + 5 * rng.normal(size=n)


class HalfSpaces:
    """Every finite side and bound as a row of G x <= h."""

    def __init__(self, P, weights=1.0, relaxation=1.0):
        A = np.vstack([P.A.toarray() if sp.issparse(P.A) else P.A, np.eye(P.dim)])
        limits = np.r_[P.upper, P.bounds[1], -P.lower, -P.bounds[0]]
        kept = np.isfinite(limits)
        self.G, self.h = np.vstack([A, -A])[kept], limits[kept]
        alpha, lam = (np.tile(np.broadcast_to(v, len(A)), 2)[kept] for v in (weights, relaxation))
        squares = (self.G**2).sum(axis=1)
        self.gains = np.divide(
            alpha / alpha.sum() * lam, squares, out=np.zeros(len(squares)), where=squares > 0
        )

    def violations(self, x):
        return np.maximum(self.G @ x - self.h, 0)

    def phi(self, x):
        return x - (self.gains * self.violations(x)) @ self.G

    def block_steps(self, x, frozen, block, steps):
        point = frozen.copy()
        point[block] = x[block]
        for _ in range(steps):
            point[block] = self.phi(point)[block]
        return point[block]

    def exchange_round(self, x, blocks, steps):
        parts = np.array_split(np.arange(len(x)), blocks)
        move = np.concatenate([self.block_steps(x, x, block, steps) for block in parts]) - x
        return x + (1 if steps == 1 else self.least_on_segment(x, move)) * move

    def least_on_segment(self, x, move):
        """Walks the kinks of the slope, which is linear between them."""
        rates = self.G @ move
        kinks = np.divide(self.h - self.G @ x, rates, out=np.zeros(len(rates)), where=rates != 0)
        knots = np.unique(np.r_[0, kinks[(kinks > 0) & (kinks < 1)], 1])
        slopes = np.array([self.gains * self.violations(x + t * move) @ rates for t in knots])
        k = np.argmax(slopes >= 1e-14 * slopes[0])
        return 1 if k == 0 else np.interp(0, slopes[k - 1 : k + 1], knots[k - 1 : k + 1])

    def anchor(self, y, block):
        """The point of the set nearest to the block's subspace through y, by SciPy."""
        weights = np.ones(len(y))
        weights[block] = 0
        limits = {"type": "ineq", "fun": lambda z: self.h - self.G @ z, "jac": lambda z: -self.G}
        return minimize(
            lambda z: (weights @ (z - y) ** 2 / 2, weights * (z - y)),
            y,
            jac=True,
            constraints=limits,
            method="SLSQP",
            options={"ftol": 1e-14, "maxiter": 500},
        ).x
