import numpy as np
import scipy.sparse as sp

from fejer._data.polyhedron import Polyhedron
from fejer._data.program import LinearProgram
from fejer._data.validation import whole_number

_LARGEST_CUBE = 400  # 5 ** n must stay a finite double


def separation(n: int) -> tuple[Polyhedron, Polyhedron]:
    """Model-n of Ershova and Sokolinskaya: two pyramids in n >= 2 dimensions, 10,000 apart for every n.

    For j = 2…n, M has x₁ − 2xⱼ <= 0, x₁ + 2xⱼ <= 20,000 and x >= 0, and N is M moved by 20,000 along x₁.
    Every inequality is a row.
    """
    n = whole_number("n", n, least=2)
    first, rest = sp.csr_array(np.ones((n - 1, 1))), 2 * sp.eye_array(n - 1)
    A = sp.vstack([sp.hstack([first, -rest]), sp.hstack([first, rest]), -sp.eye_array(n)], format="csr")
    M = Polyhedron(A, np.r_[np.zeros(n - 1), np.full(n - 1, 20_000.0), np.zeros(n)])
    return M, M.translate(np.r_[20_000.0, np.zeros(n - 1)])


def linear_program(n: int) -> LinearProgram:
    """The Model-n LP: maximise (2, …, 2, 1)·x with 0 <= x <= 200 and 100 <= Σx <= 200(n − 1) + 100.

    The optimum is (200, …, 200, 100).
    """
    n = whole_number("n", n)
    feasible = Polyhedron(np.ones((1, n)), 200 * (n - 1) + 100, lower=100, bounds=(0, 200))
    return LinearProgram(np.r_[np.full(n - 1, 2.0), 1.0], feasible, maximize=True, name=f"model-{n}")


def klee_minty(n: int) -> LinearProgram:
    """The Klee–Minty cube in n <= 400 dimensions. The optimum is (0, …, 0, 5ⁿ), with value 5ⁿ."""
    if whole_number("n", n) > _LARGEST_CUBE:
        raise ValueError(f"n must be at most {_LARGEST_CUBE}, not {n}")
    index = np.arange(n)
    A = np.tril(2.0 ** (index[:, None] - index + 1), -1) + np.eye(n)
    cube = Polyhedron(A, 5.0 ** (index + 1), bounds=(0, None))
    return LinearProgram(2.0 ** index[::-1], cube, maximize=True, name=f"klee-minty-{n}")
