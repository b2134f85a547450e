"""The problems behind the speed targets, as plain arrays. The targets hold for any seed."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

Matrix = np.ndarray | sp.csr_matrix


class System(NamedTuple):
    """lower <= A x <= upper and lo <= x <= hi."""

    A: Matrix
    lower: np.ndarray
    upper: np.ndarray
    lo: np.ndarray
    hi: np.ndarray


def row_norms(A: Matrix) -> np.ndarray:
    return sp.linalg.norm(A, axis=1) if sp.issparse(A) else np.linalg.norm(A, axis=1)


def system_of(A: Matrix, equal: Any = None, **limits: Any) -> System:
    """Limits are named as in System, and may be numbers or absent. `equal` is both of a row's."""
    if equal is not None:
        limits |= {"lower": equal, "upper": equal}
    sides = zip(System._fields[1:], np.repeat(A.shape, 2), [-np.inf, np.inf] * 2, strict=True)
    filled = (np.full(size, limits.get(name, absent), float) for name, size, absent in sides)
    return System(sp.csr_matrix(A) if sp.issparse(A) else A, *filled)


def inequalities(A: Matrix, b: np.ndarray) -> System:
    return system_of(A, upper=b)


def random_matrix(rng: np.random.Generator, m: int, n: int, per_row: int | None) -> Matrix:
    if per_row is None:
        return rng.normal(size=(m, n))
    count = m * per_row
    entries = rng.normal(size=count), rng.integers(0, n, count), np.arange(0, count + 1, per_row)
    A = sp.csr_matrix(entries, shape=(m, n))
    A.sum_duplicates()
    return A


def projection(
    m: int, n: int, per_row: int | None = None, equal: float = 0.0, seed: int = 0
) -> tuple[System, np.ndarray]:
    """A polyhedron and a point well outside it. With equalities come lower bounds on x."""
    rng = np.random.default_rng(seed)
    A = random_matrix(rng, m, n, per_row)
    centre = rng.normal(size=n)
    system = inequalities(A, A @ centre + row_norms(A) * rng.uniform(0.1, 1, m))
    if equal:
        k = int(equal * m)
        system.lower[:k] = system.upper[:k] = (A @ centre)[:k]
        system.lo[:] = centre - rng.uniform(0.5, 3, n)
    return system, centre + 2 * rng.normal(size=n)


def batch(count: int, m: int, n: int, seed: int = 0) -> tuple[System, np.ndarray]:
    """A small polyhedron, and many points scattered around it."""
    rng = np.random.default_rng(seed)
    A, centre = rng.normal(size=(m, n)), rng.normal(size=n)
    system = inequalities(A, A @ centre + row_norms(A) * rng.uniform(0.1, 1, m))
    return system, centre + 2 * rng.normal(size=(count, n))


def pair(m: int, n: int, per_row: int | None = None, seed: int = 0) -> tuple[System, System]:
    """Two polyhedra that lie apart."""
    rng = np.random.default_rng(seed)
    shift = rng.normal(size=n)
    shift *= 3 * np.sqrt(n) / np.linalg.norm(shift)

    def around(centre: np.ndarray) -> System:
        A = random_matrix(rng, m, n, per_row)
        return inequalities(A, A @ centre + row_norms(A) * rng.uniform(0.1, 0.5, m))

    return around(np.zeros(n)), around(shift)


def model_pair(n: int) -> tuple[System, System]:
    """Model-n: the widest slab is 10,000 for every n."""
    eye, ones = sp.identity(n - 1), np.ones((n - 1, 1))
    A = sp.vstack([sp.hstack([ones, -2 * eye]), sp.hstack([ones, 2 * eye]), -sp.identity(n)]).tocsr()
    side = np.ones(n - 1)
    b = np.r_[0 * side, 2e4 * side, 0, 0 * side]
    d = np.r_[2e4 * side, 4e4 * side, -2e4, 0 * side]
    return inequalities(A, b), inequalities(A, d)


def clouds(count: int, n: int, seed: int = 0) -> tuple[np.ndarray, np.ndarray]:
    """Two point sets with a thin gap between them."""
    rng = np.random.default_rng(seed)
    points, normal = rng.normal(size=(count, n)), rng.normal(size=n)
    normal /= np.linalg.norm(normal)
    side = np.sign(points @ normal)
    points += 0.05 * np.outer(side, normal)
    return points[side < 0], points[side > 0]


def drift(m: int, n: int, steps: int, seed: int = 0) -> tuple[System, list[tuple[np.ndarray, np.ndarray]]]:
    """A dense LP to minimise, and (c, upper) at each step of a random walk."""
    system, _ = projection(m, n, seed=seed)
    system.lo[:], system.hi[:] = -100, 100
    rng = np.random.default_rng(seed + 1)
    costs = rng.normal(size=n) + 1e-3 * rng.normal(size=(steps, n)).cumsum(axis=0)
    uppers = system.upper + 1e-3 * row_norms(system.A) * rng.normal(size=(steps, m)).cumsum(axis=0)
    return system, list(zip(costs, uppers, strict=True))


def from_mps(path: Path, seed: int = 0) -> tuple[System, np.ndarray, np.ndarray]:
    """An LP's polyhedron as HiGHS reads it, a point in [-1, 1]^n to project, and the costs."""
    import highspy

    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.readModel(str(path))
    lp = highs.getLp()
    entries = lp.a_matrix_.value_, lp.a_matrix_.index_, lp.a_matrix_.start_
    A = sp.csc_matrix(entries, shape=(lp.num_row_, lp.num_col_)).tocsr()
    limits = map(np.array, (lp.row_lower_, lp.row_upper_, lp.col_lower_, lp.col_upper_))
    point = np.random.default_rng(seed).uniform(-1, 1, lp.num_col_)
    return System(A, *limits), point, np.array(lp.col_cost_)


def from_mat(path: Path) -> tuple[System, sp.csr_matrix, np.ndarray]:
    """The set, Q and c of a Maros–Mészáros program. The file has the bounds as its last rows."""
    from scipy.io import loadmat

    file = loadmat(path)
    lower, upper = (
        np.where(abs(side := file[key].ravel() * 1.0) > 9e19, np.copysign(np.inf, side), side) for key in "lu"
    )
    A, Q = (sp.csr_matrix(file[key], dtype=float) for key in "AP")
    m = A.shape[0] - A.shape[1]
    return System(A[:m], lower[:m], upper[:m], lower[m:], upper[m:]), Q, file["q"].ravel() * 1.0


def moved(system: System, shift: np.ndarray) -> System:
    """The same polyhedron, translated. The Netlib pairs use ten times the point of from_mps."""
    rows = system.A @ shift
    return System(system.A, system.lower + rows, system.upper + rows, system.lo + shift, system.hi + shift)


PROJECTIONS = {
    "tall": dict(m=10_000, n=300),
    "square": dict(m=2_000, n=1_000),
    "wide": dict(m=500, n=4_000, equal=0.3),
    "typical": dict(m=5_000, n=20_000, per_row=20, equal=0.2),
    "large": dict(m=20_000, n=100_000, per_row=25, equal=0.2),
}
PAIRS = {"dense": dict(m=3_000, n=500), "sparse": dict(m=12_000, n=3_000, per_row=10)}
