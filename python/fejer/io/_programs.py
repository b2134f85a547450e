"""What the formats of programs share."""

import numpy as np
import scipy.sparse as sp

from fejer._data.program import LinearProgram
from fejer._data.quadratic import Program, QuadraticProgram


def with_curvature(lp: LinearProgram, Q: "sp.csr_array[np.float64] | None") -> Program:
    """A file's quadratic part that has no entries leaves the program linear."""
    if Q is None or Q.nnz == 0:
        return lp
    return QuadraticProgram(Q, lp.c, lp.polyhedron, lp.maximize, lp.offset, lp.name)


def upper_triangle(program: Program) -> list[tuple[int, int, float]]:
    """(i, j, Qᵢⱼ) for i ≤ j. A Q of zeros gives one entry, so that it reads back as quadratic."""
    if not isinstance(program, QuadraticProgram):
        return []
    upper = sp.coo_array(sp.csr_array(sp.triu(sp.csr_array(program.Q))))
    return list(zip(upper.row.tolist(), upper.col.tolist(), upper.data.tolist(), strict=True)) or [
        (0, 0, 0.0)
    ]
