"""Problems of which each rank makes only its own rows."""

import fejer
import numpy as np
import scipy.sparse as sp

from harness.workloads import row_norms

PARTS = 16


def share_of_rows(
    rank: int, ranks: int, local: bool, seed: int = 0, shrink: int = 1
) -> tuple[tuple[sp.csr_matrix, np.ndarray], np.ndarray]:
    """One rank's `(A, upper)` of a 400,000 × 1,000,000 polyhedron, and a point. `ranks` divides 16.

    With `local`, a row's 20 entries lie within 50 columns of the diagonal; otherwise anywhere.
    """
    m, n, rng = 25_000 // shrink, 1_000_000 // shrink, np.random.default_rng(seed)
    centre = rng.normal(size=n)
    blocks, limits = [], []
    for part in range(PARTS * rank // ranks, PARTS * (rank + 1) // ranks):
        own = np.random.default_rng([seed, part])
        near = (np.arange(m) + part * m)[:, None] * n // (PARTS * m) + own.integers(-50, 51, (m, 20))
        columns = near % n if local else own.integers(0, n, (m, 20))
        A = sp.csr_matrix(
            (own.normal(size=20 * m), columns.ravel(), np.arange(0, 20 * m + 1, 20)), shape=(m, n)
        )
        A.sum_duplicates()
        blocks.append(A)
        limits.append(A @ centre + row_norms(A) * own.uniform(0.1, 1, m))
    return (sp.vstack(blocks, format="csr"), np.concatenate(limits)), centre + 2 * rng.normal(size=n)


def rotated_model(n: int, seed: int = 0) -> tuple[fejer.Polyhedron, fejer.Polyhedron]:
    """Model-n in random axes, where its rows are dense and its bounds are rows."""
    rotation = np.linalg.qr(np.random.default_rng(seed).normal(size=(n, n)))[0]

    def rotated(P: fejer.Polyhedron) -> fejer.Polyhedron:
        lo, hi = P.bounds
        bounded = np.isfinite(lo) | np.isfinite(hi)
        A = np.vstack([P.A @ rotation, rotation[bounded]])
        return fejer.Polyhedron(A, np.r_[P.upper, hi[bounded]], lower=np.r_[P.lower, lo[bounded]])

    M, N = fejer.models.separation(n)
    return rotated(M), rotated(N)
