"""A symmetric semidefinite matrix: that of a quadratic objective, or a metric."""

import math
from typing import Any

import numpy as np
import scipy.sparse as sp

from fejer._core import hessian, linalg
from fejer._core.parallel import Monitor
from fejer._data import tables
from fejer._data import validation as valid
from fejer._data.validation import Floats, Names

# How far mirror images may differ, as a share of their diagonal entries: an inverse is no more exact.
_ASYMMETRY, _SINGLE_ASYMMETRY = 1e-8, 1e-5
_SHOWN_ENTRIES = 6
_ROUNDING_SHARE = 1e-5  # of a sum's terms, in units of the tolerance


def _asymmetry_error(name: str, Q: Any, i: int, j: int) -> ValueError:
    triangular = any(not sp.triu(half, 1).count_nonzero() for half in (Q, Q.T))
    advice = "give the whole matrix, not one triangle" if triangular else f"use ({name} + {name}.T) / 2"
    return ValueError(
        f"{name} is not symmetric: {name}[{i}, {j}] is {Q[i, j]} but {name}[{j}, {i}] is {Q[j, i]}; {advice}"
    )


def _curvature_error(name: str, Q: Any, direction: Floats, concave: bool) -> ValueError:
    v = direction / np.linalg.norm(direction)
    used = np.flatnonzero(v)
    if len(used) == 1:
        evidence = f"{name}[{used[0]}, {used[0]}] is {Q[used[0], used[0]]}"
    else:
        largest = np.sort(used[np.argsort(-np.abs(v[used]), kind="stable")[:_SHOWN_ENTRIES]])
        entries = ", ".join(f"v[{j}] = {v[j]:.6g}" for j in largest)
        rest = f" and {len(used) - len(largest):,} smaller entries" if len(used) > len(largest) else ""
        evidence = f"v @ {name} @ v is {v @ (Q @ v):.3g} in the direction v with {entries}{rest}"
    kind = "negative semidefinite, as maximising needs" if concave else "positive semidefinite"
    error = ValueError(f"{name} is not {kind}: {evidence}")
    error.direction = v  # type: ignore[attr-defined]
    return error


def _cleaned(Q: Any, diagonal: Floats) -> linalg.Matrix:
    half = Q / 2
    symmetric = half + half.T
    if sp.issparse(Q):
        symmetric = symmetric - sp.diags_array(symmetric.diagonal()) + sp.diags_array(diagonal)
    else:
        np.fill_diagonal(symmetric, diagonal)
    return valid.core_matrix("Q", symmetric)


class Semidefinite:
    """A checked copy of a matrix of order `dim`, or of its diagonal. With `concave` it must curve down."""

    __slots__ = ("_matrix", "concave", "core", "dim")

    def __init__(self, name: str, value: Any, dim: int, names: Names = None, concave: bool = False) -> None:
        if type(value) is not np.ndarray:
            value = tables.square_in_order(name, value, names, dim)
        self.dim, self.concave = dim, concave
        self._matrix: linalg.Matrix | None = None  # a diagonal is only made a matrix when one is asked for
        single = getattr(value, "dtype", None) in (np.float32, np.float16)
        is_sparse_matrix = len(getattr(value, "shape", ())) == 2 and bool(sp.issparse(value))
        given: Any = value if is_sparse_matrix else valid.real_array(name, value)
        if given.shape in ((), (dim,)):
            self._take_diagonal(name, valid.frozen_vector(name, given, dim))
        elif given.shape == (dim, dim):
            matrix = valid.core_matrix(name, given)
            self._take_matrix(name, matrix, _SINGLE_ASYMMETRY if single else _ASYMMETRY)
        else:
            raise ValueError(
                f"{name} must have shape ({dim}, {dim}), or ({dim},) for a diagonal, not {given.shape}"
            )

    def _take_diagonal(self, name: str, diagonal: Floats) -> None:
        weights = 0.0 - diagonal if self.concave else diagonal
        if (j := linalg.first_outside(weights, 0, math.inf)) >= 0:
            wanted = "zero or less when maximising" if self.concave else "zero or more"
            raise ValueError(f"{name}[{j}] is {diagonal[j]}, but must be {wanted}")
        self.core = hessian.of_weights(weights)

    def _take_matrix(self, name: str, matrix: linalg.Matrix, asymmetry: float) -> None:
        monitor = Monitor(math.inf, 1, 1, None, math.inf, None)  # for Ctrl-C
        self.core, exact, entry, direction = hessian.inspect(matrix, self._sign, asymmetry, monitor)
        if entry is not None:
            raise _asymmetry_error(name, valid.as_array(matrix), *entry)
        if direction is not None:
            raise _curvature_error(name, valid.as_array(matrix), direction, self.concave)
        self._matrix = matrix if exact else _cleaned(valid.as_array(matrix), self.diagonal())

    @property
    def _sign(self) -> float:
        return -1.0 if self.concave else 1.0

    def diagonal(self) -> Floats:
        return self._sign * self.core.diagonal()

    @property
    def matrix(self) -> Floats | sp.csr_array:
        """Read-only: an array if a dense matrix was given, otherwise in CSR form."""
        if self._matrix is None:
            self._matrix = valid.core_matrix("Q", sp.diags_array(self.diagonal(), format="csr"))
        return valid.as_array(self._matrix)

    def arrays(self) -> tuple[Any, ...]:
        """All its numbers, by which ranks compare it."""
        return (
            (self.diagonal(),) if self.core.is_diagonal() or self._matrix is None else self._matrix.arrays()
        )

    def times(self, x: Floats) -> Floats:
        """The product with a point, or with each row of points."""
        product: Floats = x * self.diagonal() if self.core.is_diagonal() else (self.matrix @ x.T).T
        return product

    def square(self, x: Floats) -> float:
        """`x @ matrix @ x` for one point."""
        return self._sign * self.core.square(x)

    def length(self, x: Floats) -> Any:
        """The norm that a metric gives a point, or each row of points."""
        if x.ndim == 1:
            return math.sqrt(max(self.core.square(x), 0.0))
        return np.sqrt(np.maximum(np.einsum("ki,ki->k", x, self.times(x)), 0))

    def visibility(self, x: Floats, y: Floats) -> float:
        """How much of y - x a metric sees, beside its unit and the rounding of the product."""
        terms = abs(self.matrix) @ (np.abs(x) + np.abs(y))
        unit = min(1.0, float(self.diagonal().max())) or 1.0
        return float((np.abs(self.times(y - x)) / (unit + _ROUNDING_SHARE * terms)).max())

    @property
    def given(self) -> Floats | sp.csr_array:
        """The diagonal if that is all there is, and otherwise the matrix."""
        return self.diagonal() if self.core.is_diagonal() else self.matrix
