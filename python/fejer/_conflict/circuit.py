"""Proves a conflict irreducible with one factorisation.

The k members of an irreducible conflict have normals G of rank k − 1, with Gᵀy = 0 and hᵀy < 0 (Gleeson and
Ryan, 1990). So G x = h − eᵢ (hᵀy)/yᵢ has a solution for each i, and it breaks member i alone.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from fejer._conflict.conflict import Conflict
from fejer._core import linalg
from fejer._data.allowance import row_units
from fejer._data.validation import Floats, core_matrix

_REFINEMENTS = 3
_BLOCK_ENTRIES = 2**20  # of the points that are held at one time
_SHIFT = 1e-6  # a small leading block keeps the augmented system from squaring G's condition number
# The tolerance alone would excuse a point that is merely far away, so a witness must also leave the other
# members no more than this share of the contradiction.
_MOST_SHARE_LEFT = 0.01


class Circuit:
    """Solves with the normals of all members but the weightiest. RuntimeError if they are dependent."""

    def __init__(self, conflict: Conflict) -> None:
        from scipy.sparse.linalg import splu  # slow to import

        self._conflict = conflict
        G = conflict.normals()
        self._G = G = G[:, np.unique(G.indices)]
        self._row_scale, self._column_scale = linalg.equilibrate(core_matrix("normals", G))
        scaled = sp.csr_array(G * self._row_scale[:, None] * self._column_scale)
        self._left_out = int(np.abs(conflict.multipliers / self._row_scale).argmax())
        self._others = np.flatnonzero(np.arange(len(conflict)) != self._left_out)
        self._B = B = scaled[self._others]
        self._last_normal = scaled[[self._left_out]].toarray().ravel()
        if B.shape[0] > B.shape[1]:
            raise RuntimeError("more members than the dimension allows")
        blocks: Any = [[_SHIFT * sp.eye_array(B.shape[1]), B.T], [B, None]]
        self._system = sp.csc_array(sp.block_array(blocks))
        self._factors = splu(self._system)

    def _solve(self, top: Floats, bottom: Floats) -> list[Floats]:
        right = np.r_[top, bottom]
        solution = self._factors.solve(right)
        for _ in range(_REFINEMENTS):
            solution += self._factors.solve(right - self._system @ solution)
        return np.split(solution, [len(top)])

    def sharpened(self) -> Conflict:
        """The conflict with its multipliers worked out afresh, to rounding."""
        _, others = self._solve(-self._last_normal, np.zeros(len(self._others)))
        multipliers = np.insert(others, self._left_out, 1.0) * self._row_scale
        multipliers *= np.sign(self._conflict.multipliers[self._left_out]) / np.abs(multipliers).max()
        return replace(self._conflict, multipliers=multipliers)

    def witnessed(self, tol: float) -> Iterator[NDArray[np.bool_]]:
        """For block after block of members, whether a point was found that keeps all the other members."""
        G, y, h = self._G, self._conflict.multipliers, self._conflict.limits
        norms = np.sqrt(G.power(2).sum(axis=1))[:, None]
        width = max(1, _BLOCK_ENTRIES // sum(G.shape))
        for start in range(0, len(y), width):
            dropped = np.arange(start, min(start + width, len(y)))
            own = dropped, dropped - start
            targets = np.repeat(h[:, None], len(dropped), axis=1)
            targets[own] -= (h @ y) / y[dropped]
            right = (targets * self._row_scale[:, None])[self._others]
            x = self._solve(np.zeros((G.shape[1], len(dropped))), right)[0] * self._column_scale[:, None]
            excess = np.maximum(np.sign(y)[:, None] * (G @ x - h[:, None]), 0)
            excess[own] = 0
            within = (excess <= tol * row_units(norms, abs(G) @ np.abs(x))).all(axis=0)
            yield within & (np.abs(y) @ excess <= -_MOST_SHARE_LEFT * (h @ y))
