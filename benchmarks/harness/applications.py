"""The projections that people compute in practice. Each set has a point, whatever the seed."""

from collections.abc import Callable
from functools import partial
from itertools import combinations

import numpy as np
import scipy.sparse as sp
from numpy.random import Generator
from scipy.special import ndtr

from harness.contests import Contest
from harness.workloads import Matrix, system_of


def _nearest(y: np.ndarray, A: Matrix, weights: np.ndarray | None = None, **limits: object) -> Contest:
    return Contest("project", system_of(A, **limits), y, weights)


def _steps(n: int) -> sp.csr_matrix:
    """Each entry less the one before."""
    return (sp.eye(n - 1, n, k=1) - sp.eye(n - 1, n)).tocsr()


def _slopes(t: np.ndarray) -> sp.csr_matrix:
    return sp.diags(1 / np.diff(t)) @ _steps(len(t))


def _on_both_axes(line: sp.csr_matrix) -> sp.csr_matrix:
    """`line` applied to each row of a square table, and then to each column."""
    eye = sp.identity(line.shape[1])
    return sp.vstack([sp.kron(eye, line, "csr"), sp.kron(line, eye, "csr")], format="csr")


def _margins(n: int) -> sp.csr_matrix:
    return _on_both_axes(sp.csr_matrix(np.ones((1, n))))


def _members(labels: np.ndarray) -> sp.csr_matrix:
    """A row that sums the members of each label."""
    kinds, places = np.unique(labels, return_inverse=True)
    return sp.identity(len(kinds), format="csc")[:, places].tocsr()


def _rows_of(entries: np.ndarray, columns: np.ndarray) -> sp.csr_matrix:
    """From two tables with a line for each row."""
    starts = np.arange(len(columns) + 1) * columns.shape[1]
    return sp.csr_matrix((entries.ravel(), columns.ravel(), starts)).sorted_indices()


def chain(n: int, rng: Generator) -> Contest:
    """Isotonic regression of a noisy trend."""
    return _nearest(np.log(np.linspace(1, 10, n)) + rng.normal(0, 0.5, n), _steps(n), lower=0)


def grid(side: int, rng: Generator) -> Contest:
    """Isotonic regression along both axes of a square."""
    t = np.linspace(0, 1, side)
    y = (t[:, None] + t**2).ravel() + rng.normal(0, 0.5, side**2)
    return _nearest(y, _on_both_axes(_steps(side)), lower=0)


def curve(n: int, rng: Generator, even: bool = True) -> Contest:
    """Convex regression in one variable."""
    t = np.arange(float(n)) if even else np.sort(rng.uniform(0, n, n))
    return _nearest((2 * t / n - 1) ** 2 + rng.normal(0, 0.1, n), _steps(n - 1) @ _slopes(t), lower=0)


def surface(count: int, rng: Generator, dim: int = 4) -> Contest:
    """Convex regression in several variables: each sample's tangent plane lies below all the others."""
    X = rng.uniform(-1, 1, (count, dim))
    own, other = np.nonzero(1 - np.eye(count))
    gradients = np.arange(count, count + X.size).reshape(X.shape)
    signs = np.tile([1.0, -1.0], (len(own), 1))
    A = _rows_of(np.c_[signs, X[other] - X[own]], np.c_[own, other, gradients[own]])
    y = np.r_[(X * X).sum(axis=1) + rng.normal(0, 0.3, count), np.zeros(X.size)]
    return _nearest(y, A, np.repeat([1, 1e-4], [count, X.size]), upper=0)


def stochastic(n: int, rng: Generator) -> Contest:
    """The nearest doubly stochastic matrix."""
    return _nearest(rng.normal(size=n * n), _margins(n), equal=1, lo=0)


def transport(n: int, rng: Generator, strength: float = 1.0) -> Contest:
    """Optimal transport between two clouds in the plane, with a quadratic regulariser."""
    sources, sinks = rng.normal(size=(n, 1, 2)), rng.normal(2, [1.5, 0.7], (n, 2))
    cost = np.square(sources - sinks).sum(axis=2).ravel()
    return _nearest(-cost / (strength * cost.max()), _margins(n), equal=1 / n, lo=0)


def table(n: int, rng: Generator) -> Contest:
    """An input-output table, whose cells span ten decades, balanced in the chi-square metric."""
    sectors = rng.lognormal(0, 1.5, n)
    cells = np.flatnonzero((rng.random((n, n)) < 0.6) + np.eye(n))
    old = (1e3 * sectors[:, None] * sectors * rng.lognormal(0, 2, (n, n))).ravel()[cells]
    A = _margins(n)[:, cells]
    return _nearest(old, A, 1 / old, equal=A @ (old * rng.lognormal(0, 0.4, len(old))), lo=0)


def survey(n: int, rng: Generator) -> Contest:
    """Survey weights, calibrated to known counts and incomes within a factor of two."""
    design, income = rng.lognormal(6, 1, n), rng.lognormal(10.5, 1, n)
    strata = [_members(rng.choice(kinds, n, p=rng.dirichlet([3.0] * kinds))) for kinds in (50, 36, 12, 6)]
    counts = sp.vstack(strata, format="csr")
    A = sp.vstack([counts, strata[2].multiply(income)], format="csr")
    truth = design * np.exp(counts.T @ rng.normal(0, 0.25, counts.shape[0])).clip(0.55, 1.9)
    return _nearest(design, A, 1 / design, equal=A @ truth, lo=design / 2, hi=2 * design)


def forecasts(items: int, rng: Generator, stores: int = 10, horizons: int = 28) -> Contest:
    """Forecasts of sales at each level of a hierarchy, made to add up. Each horizon is a point."""
    item, store = np.indices((items, stores)).reshape(2, -1)
    department, region = rng.integers(7, size=items)[item], store % 3
    levels = (0 * item, region, store, department, stores * department + store, item, 3 * item + region)
    totals = sp.vstack(list(map(_members, levels)), format="csr")
    sales = rng.lognormal(-1, 1.5, items)[item] * rng.lognormal(0, 0.5, item.size)
    truth = np.r_[totals @ sales, sales]
    variance = np.polyval([9e-4, 0.3, 0.1], truth)
    y = rng.normal(truth, np.sqrt(variance), (horizons, truth.size)).clip(0)
    return _nearest(y, sp.hstack([sp.identity(totals.shape[0]), -totals]), 1 / variance, equal=0, lo=0)


def metric(n: int, rng: Generator) -> Contest:
    """Noisy distances, made to keep every triangle inequality."""
    pairs, numbers = np.triu_indices(n, 1), np.zeros((n, n), int)
    numbers[pairs] = np.arange(len(pairs[0]))
    corners = np.array(list(combinations(range(n), 3)))
    sides = numbers[corners[:, [0, 0, 1]], corners[:, [1, 2, 2]]]
    A = _rows_of(np.tile(2 * np.eye(3) - 1, (len(sides), 1)), sides.repeat(3, axis=0))
    X = rng.normal(size=(n, 3))
    lengths = np.linalg.norm(X[pairs[0]] - X[pairs[1]], axis=1)
    return _nearest(lengths * rng.lognormal(0, 0.3, lengths.size), A, upper=0)


def tomography(side: int, rng: Generator) -> Contest:
    """The least image in [0, 1] whose sums along parallel rays are within 1% of noisy readings."""
    u, v = (2 * np.indices((side, side)).reshape(2, -1) + 1) / side - 1
    image = np.where(np.hypot(u / 0.9, v / 0.7) < 1, 0.4, 0)
    for a, b, radius, contrast in rng.uniform([-0.4, -0.4, 0.05, -0.2], [0.4, 0.4, 0.25, 0.4], (8, 4)):
        image[np.hypot(u - a, v - b) < radius] += contrast

    def view(angle: float) -> sp.csc_matrix:
        """Each pixel is shared between the two nearest rays."""
        share, ray = np.modf(side * (1 + (u * np.cos(angle) + v * np.sin(angle)) / 2))
        return _rows_of(np.c_[1 - share, share], np.c_[ray, ray + 1].astype(int)).T

    views = 45 * side // 64
    A = sp.vstack([view(np.pi * k / views) for k in range(views)], format="csr")
    A.eliminate_zeros()
    A = A[A.getnnz(axis=1) > 0]
    sums = A @ image.clip(0, 1)
    noise = sums.mean() / 100
    readings = sums + rng.uniform(-noise, noise, sums.size)
    return _nearest(np.zeros(side**2), A, lower=readings - noise, upper=readings + noise, lo=0, hi=1)


def flow(side: int, rng: Generator) -> Contest:
    """Measured flows on a square network, made to balance within their capacities."""
    A = _on_both_axes(_steps(side)).T
    capacity = rng.lognormal(0, 1, A.shape[1])
    truth = capacity * rng.beta(0.5, 0.5, capacity.size)
    return _nearest(rng.normal(truth), A, equal=A @ truth, lo=0, hi=capacity)


def power(side: int, rng: Generator) -> Contest:
    """A proposed dispatch and its flows, made to obey Kirchhoff's two laws and the ratings."""
    lines, steps, eye = _on_both_axes(_steps(side)), _steps(side), sp.identity(side - 1)
    reactance = rng.lognormal(-3, 1, lines.shape[0])
    flows = lines @ rng.normal(0, 2, side**2) / reactance
    plants = sp.identity(side**2, format="csr")[rng.random(side**2) < 0.2].T
    capacity = rng.lognormal(5, 1, plants.shape[1])
    truth = np.r_[rng.uniform(0.1, 0.9, capacity.size) * capacity, flows]
    meshes = sp.hstack([sp.kron(steps, eye, "csr"), -sp.kron(eye, steps, "csr")]).multiply(reactance)
    A = sp.bmat([[plants, -lines.T], [None, meshes]], format="csr")
    demand = np.where(np.arange(A.shape[0]) < side**2, A @ truth, 0)
    rating = 10 + rng.uniform(1.05, 2, flows.size) * abs(flows)
    lo, hi = np.r_[np.zeros(capacity.size), -rating], np.r_[capacity, rating]
    return _nearest(rng.normal(truth, (hi - lo) / 5), A, equal=demand, lo=lo, hi=hi)


def options(shape: tuple[int, int], rng: Generator) -> Contest:
    """Prices of calls by expiry and strike, freed of arbitrage, and weighted by their spreads."""
    years, strikes = np.geomspace(1 / 52, 2, shape[0]), np.linspace(0.5, 1.6, shape[1])
    spread_of_log = np.sqrt(years)[:, None] * np.polyval([0.2, -0.1, 0.2], np.log(strikes))
    above = spread_of_log / 2 - np.log(strikes) / spread_of_log
    prices = (ndtr(above) - strikes * ndtr(above - spread_of_log)).ravel()
    spreads, slopes, each_expiry = 1e-4 + prices / 50, _slopes(strikes), sp.identity(shape[0])
    vertical = sp.kron(each_expiry, slopes[[0, -1]], "csr")
    butterfly = sp.kron(each_expiry, _steps(shape[1] - 1) @ slopes, "csr")
    A = sp.vstack([vertical, butterfly, sp.kron(_steps(shape[0]), sp.identity(shape[1]), "csr")])
    counts = [vertical.shape[0], A.shape[0] - vertical.shape[0]]
    limits = {"lower": np.repeat([-1, 0], counts), "upper": np.repeat([0, np.inf], counts)}
    y = prices + spreads * rng.uniform(-0.5, 0.5, prices.size)
    return _nearest(y, A, 1 / spreads**2, **limits, lo=np.tile((1 - strikes).clip(0), shape[0]), hi=1)


def simplex(shape: int | tuple[int, int], rng: Generator) -> Contest:
    """The nearest probability vector."""
    y = rng.normal(size=shape)
    return _nearest(y, np.ones((1, y.shape[-1])), equal=1, lo=0)


def capped(n: int, rng: Generator) -> Contest:
    """A soft choice of the best tenth."""
    return _nearest(rng.normal(size=n), np.ones((1, n)), equal=n / 10, lo=0, hi=1)


# Each family at a usual size, and at about ten times that.
_FAMILIES = {
    "chain": (chain, 10_000, 100_000),
    "grid": (grid, 100, 316),
    "curve": (curve, 1_000, 10_000),
    "uneven-curve": (partial(curve, even=False), 1_000, 10_000),
    "surface": (surface, 100, 316),
    "stochastic": (stochastic, 300, 1_000),
    "transport": (transport, 300, 1_000),
    "table": (table, 150, 500),
    "survey": (survey, 20_000, 200_000),
    "forecasts": (forecasts, 300, 3_000),
    "metric": (metric, 40, 120),
    "ct": (tomography, 64, 128),
    "flow": (flow, 100, 316),
    "power": (power, 45, 140),
    "options": (options, (15, 60), (40, 250)),
    "simplex": (simplex, 100_000, 1_000_000),
    "capped": (capped, 100_000, 1_000_000),
}
Maker = Callable[[Generator], Contest]
USUAL: dict[str, Maker] = {name: partial(make, size) for name, (make, size, _) in _FAMILIES.items()} | {
    "transport-small": partial(transport, 100),
    "transport-sharp": partial(transport, 300, strength=1e-4),
    "simplex-batch": partial(simplex, (10_000, 100)),
}
LARGE: dict[str, Maker] = {
    f"{name}-large": partial(make, size) for name, (make, _, size) in _FAMILIES.items()
} | {"transport-smooth-large": partial(transport, 1_000, strength=1e3)}
