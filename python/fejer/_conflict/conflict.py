"""A set of limits that a Farkas certificate proves inconsistent."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from fejer._check.polyhedra import CANCELLATION, Rows
from fejer._check.report import Report
from fejer._conflict.positions import as_changes
from fejer._data.conflicts import all_limits
from fejer._data.polyhedron import Polyhedron
from fejer._data.validation import Floats

Indices = NDArray[np.intp]


@dataclass(frozen=True)
class Conflict:
    """Σ multipliers × normals = 0 while Σ multipliers × limits < 0, over one side of each member.

    `members` are positions in `all_limits(P)`, in order, so the rows come first.
    """

    P: Polyhedron
    members: Indices
    multipliers: Floats

    @classmethod
    def of(cls, P: Polyhedron, certificate: Floats, noise: float = 0.0) -> Self:
        """The limits that a certificate uses, without those whose share of it is below `noise`."""
        shares = np.abs(certificate) * P._matrix.row_norms()
        certificate = np.where(shares >= noise * shares.max(initial=0), certificate, 0)
        A: Any = P.A
        pull, terms = A.T @ certificate, abs(A).T @ np.abs(certificate)
        needed = (np.abs(pull) > max(noise, CANCELLATION) * terms) & np.isfinite(
            np.where(pull > 0, *P.bounds)
        )
        multipliers = np.r_[certificate, np.where(needed, -pull, 0)]
        members = np.flatnonzero(multipliers)
        return cls(P, members, multipliers[members])

    def __len__(self) -> int:
        return len(self.members)

    @property
    def rows(self) -> Indices:
        return self.members[self.members < len(self.P.upper)]

    @property
    def limits(self) -> Floats:
        lower, upper = all_limits(self.P)
        return np.where(self.multipliers > 0, upper[self.members], lower[self.members])

    @property
    def certificate(self) -> Floats:
        """The multipliers of all of P's rows."""
        rows, certificate = self.rows, np.zeros(len(self.P.upper))
        certificate[rows] = self.multipliers[: len(rows)]
        return certificate

    def normals(self) -> sp.csr_array:
        """A row for each member."""
        bounded = self.members[len(self.rows) :] - len(self.P.upper)
        blocks = [sp.csr_array(self.P.A[self.rows]), sp.eye_array(self.P.dim, format="csr")[bounded]]
        return sp.csr_array(sp.vstack(blocks, format="csr"))

    def polyhedron(self, without: int | None = None) -> Polyhedron:
        """P with no limits but the members', and without the member at this place among them."""
        size = len(self.P.upper) + self.P.dim
        lower, upper = np.full(size, -np.inf), np.full(size, np.inf)
        kept = np.arange(len(self)) != without
        lower[self.members] = np.where(kept & (self.multipliers < 0), self.limits, -np.inf)
        upper[self.members] = np.where(kept & (self.multipliers > 0), self.limits, np.inf)
        return self.P.replace(**as_changes(self.P, lower, upper))

    def is_proven(self, tol: float) -> bool:
        """Whether the certificate holds both for the members alone and for P."""
        return all(Report.of(Rows(P).is_empty(self.certificate, tol)) for P in (self.polyhedron(), self.P))
