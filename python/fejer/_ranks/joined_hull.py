"""A hull of which each rank holds only its own points."""

from typing import Any, NoReturn

from fejer._core import data, ranks
from fejer._core.linalg import Matrix
from fejer._data import labels
from fejer._data.hull import Hull
from fejer._data.labels import Names, Places
from fejer._ranks.channel import Channel
from fejer._ranks.joined import ORIGINS, JoinedMatrix, joined_matrix

_NOWHERE_WHOLE = "no rank holds all the points of a hull from join_points"


class JoinedHull(Hull):
    """See `fejer.mpi.join_points`. Making one is collective."""

    __slots__ = ()

    def __init__(self, own: Matrix, channel: Channel, cap: float | None, names: Names) -> None:
        self._matrix, self._column_names = joined_matrix(own, channel), names
        if self._matrix.shape[0] == 0:
            raise ValueError("points is empty on every rank: a hull needs at least one point")
        self._set_cap(cap)

    @property
    def _channel(self) -> Channel:
        return ORIGINS[self._matrix][0]

    @property
    def _comm(self) -> Any:
        return self._channel.comm

    @property
    def points(self) -> Any:
        """Takes part in products on all ranks. `points.local` is this rank's, at `points.rows`."""
        return JoinedMatrix.of(self._matrix)

    def _take_columns(self, places: Places) -> Hull:
        with self._channel.core:
            own = data.taken(ranks.cell(self._matrix)[0], places, False)
            return JoinedHull(own, self._channel, self._cap, labels.taken(self._column_names, places))

    def _core_data(self) -> NoReturn:
        raise ValueError(f"{_NOWHERE_WHOLE}, so only project, separate and check take it")

    def __reduce__(self) -> NoReturn:
        raise TypeError(f"{_NOWHERE_WHOLE}, so it cannot be pickled")

    def __repr__(self) -> str:
        return f"{super().__repr__()[:-1]}, joined over {self._channel.size:,} ranks>"
