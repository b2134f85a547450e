"""A polyhedron of which each rank holds only its own rows."""

from collections.abc import Callable
from typing import Any, NoReturn
from weakref import WeakKeyDictionary

import numpy as np
import scipy.sparse as sp

from fejer._core import ranks
from fejer._core.linalg import Matrix
from fejer._core.parallel import Communicator
from fejer._data import validation as valid
from fejer._data.polyhedron import Polyhedron
from fejer._data.validation import Floats
from fejer._ranks.channel import Channel

# For each joined matrix, its channel and its number there.
ORIGINS: WeakKeyDictionary[Matrix, tuple[Channel, int]] = WeakKeyDictionary()

_NOWHERE_WHOLE = "no rank holds the whole matrix of a set from join_rows or join_points"


def joined_matrix(own: Matrix, channel: Channel) -> Matrix:
    """The rows of all ranks, in their order. Collective."""
    matrix = ranks.join_rows(own, channel.core)
    channel.joins += 1
    ORIGINS[matrix] = channel, channel.joins
    return matrix


class JoinedMatrix:
    """Enough of an array for products, which are collective. `local` holds the rows `rows` of it."""

    __array_ufunc__ = None

    def __init__(
        self, local: Any, rows: slice, shape: tuple[int, int], comm: Communicator, flipped: bool = False
    ):
        self.local, self.rows, self._shape, self._comm, self._flipped = local, rows, shape, comm, flipped

    @staticmethod
    def of(matrix: Matrix) -> "JoinedMatrix":
        own, first, comm = ranks.cell(matrix)
        return JoinedMatrix(valid.as_array(own), slice(first, first + own.shape[0]), matrix.shape, comm)

    @property
    def shape(self) -> tuple[int, int]:
        return self._shape[::-1] if self._flipped else self._shape

    @property
    def T(self) -> "JoinedMatrix":
        return JoinedMatrix(self.local, self.rows, self._shape, self._comm, not self._flipped)

    def _with(self, change: Callable[[Any], Any]) -> "JoinedMatrix":
        return JoinedMatrix(change(self.local), self.rows, self._shape, self._comm, self._flipped)

    def __abs__(self) -> "JoinedMatrix":
        return self._with(abs)

    def __pow__(self, power: int) -> "JoinedMatrix":
        return self._with(lambda local: local**power)

    def __mul__(self, factors: Floats) -> "JoinedMatrix":
        spread = np.broadcast_to(factors, self.shape)
        own = (spread.T if self._flipped else spread)[self.rows]
        return self._with(lambda local: local * (own[:, :1] if own.strides[1] == 0 else own))

    def sum(self, axis: int) -> Floats:
        return (self if axis == 1 else self.T) @ np.ones(self.shape[axis])

    def _extreme(self, sign: int, axis: int) -> Floats:
        if axis != 0 or self._flipped:
            raise ValueError(f"{_NOWHERE_WHOLE}, so only its columns have extremes")
        own = np.full(self.shape[1], -sign * np.inf)
        if self.local.shape[0] > 0:
            found = (self.local.max if sign > 0 else self.local.min)(axis=0)
            own = np.ravel(found if isinstance(found, np.ndarray) else found.toarray())
        return sign * self._comm.max(sign * own)

    def max(self, axis: int) -> Floats:
        return self._extreme(1, axis)

    def min(self, axis: int) -> Floats:
        return self._extreme(-1, axis)

    def __getitem__(self, rows: Any) -> Any:
        """Gathers some rows on every rank. They are sparse if those of any rank are."""
        is_list = isinstance(rows, np.ndarray) and rows.ndim == 1 and rows.dtype.kind == "i"
        if self._flipped or not is_list or (np.diff(np.r_[-1, rows, self.shape[0]]) <= 0).any():
            raise TypeError(f"{_NOWHERE_WHOLE}, so it takes only a rising array of its rows as an index")
        own = self.local[rows[(rows >= self.rows.start) & (rows < self.rows.stop)] - self.rows.start]
        if not self._comm.max([sp.issparse(own)])[0]:
            return ranks.all_gather(self._comm, own.ravel()).reshape(len(rows), self.shape[1])
        own = sp.csr_array(own)
        values, columns, counts = (
            ranks.all_gather(self._comm, part.astype(float))
            for part in (own.data, own.indices, np.diff(own.indptr))
        )
        entries = values, columns.astype(int), np.r_[0, np.cumsum(counts)].astype(int)
        return sp.csr_array(entries, shape=(len(rows), self.shape[1]))

    def __matmul__(self, other: Floats) -> Floats:
        other = np.asarray(other, float)
        product = np.zeros(self.shape[:1] + other.shape[1:])
        if self._flipped:
            product[:] = self.local.T @ other[self.rows]
        else:
            product[self.rows] = self.local @ other
        return self._comm.sum(product).reshape(product.shape)

    def __rmatmul__(self, other: object) -> Floats:
        return (self.T @ np.asarray(other).T).T

    def __array__(self, *_: object, **__: object) -> NoReturn:
        raise ValueError(_NOWHERE_WHOLE)

    def __repr__(self) -> str:
        return f"<{self.shape[0]:,} x {self.shape[1]:,} matrix: {_NOWHERE_WHOLE}>"

    def __getattr__(self, name: str) -> NoReturn:
        raise AttributeError(f"{_NOWHERE_WHOLE}, so it has no {name!r}")


class JoinedPolyhedron(Polyhedron):
    """See `fejer.mpi.join_rows`."""

    __slots__ = ()

    @property
    def _channel(self) -> Channel:
        return ORIGINS[self._matrix][0]

    @property
    def _comm(self) -> Any:
        return self._channel.comm

    @property
    def A(self) -> Any:
        """Takes part in products on all ranks. `A.local` is this rank's rows, and `A.rows` their place."""
        return JoinedMatrix.of(self._matrix)

    def replace(self, **changes: Any) -> Polyhedron:
        if "A" in changes:
            raise ValueError(f"{_NOWHERE_WHOLE}; to change A, join the new rows")
        return super().replace(**changes)

    def __and__(self, other: Polyhedron) -> Polyhedron:
        if isinstance(other, Polyhedron) and len(other.upper) > 0:
            raise ValueError(f"{_NOWHERE_WHOLE}; add the rows on one rank before joining")
        return super().__and__(other) if len(self.upper) > 0 else other & Polyhedron.box(*self.bounds)

    __rand__ = __and__

    def _core_data(self) -> tuple[Matrix, Floats, Floats, Floats, Floats]:
        if not self._channel.core.is_entered:
            raise ValueError(f"{_NOWHERE_WHOLE}, so this needs the comm that it was joined on")
        return super()._core_data()

    def __reduce__(self) -> NoReturn:
        raise TypeError(f"{_NOWHERE_WHOLE}, so it cannot be pickled")

    def __repr__(self) -> str:
        rows, dim = self._matrix.shape
        return f"<Polyhedron: {rows:,} rows in {dim:,} dimensions, joined over {self._channel.size:,} ranks>"
