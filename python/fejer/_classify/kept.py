"""The points that a model keeps, with their labels and weights."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self, TypeAlias

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from fejer._data import validation as valid
from fejer._data.validation import Floats

Labels: TypeAlias = NDArray[Any]
Rows: TypeAlias = NDArray[np.intp]

MOST_CLASSES = 500  # there is a slab for each pair
_GROWTH = 1.25


class _Run:
    """A stretch of a buffer. The newest stretch grows in place, which leaves all older ones as they were."""

    def __init__(self, buffer: NDArray[Any], begin: int, end: int, filled: list[int]) -> None:
        self.values, self._buffer, self._end, self._filled = buffer[begin:end], buffer, end, filled

    @classmethod
    def of(cls, values: NDArray[Any]) -> "_Run":
        return cls(values, 0, len(values), [len(values)])

    def extended(self, more: NDArray[Any], skip: int) -> "_Run":
        size, end = len(self.values) - skip + len(more), self._end + len(more)
        if self._filled[0] == self._end and end <= len(self._buffer):
            self._filled[0] = end
            if len(more):
                self._buffer[self._end : end] = more
            return _Run(self._buffer, end - size, end, self._filled)
        buffer = np.empty((int(_GROWTH * size), *more.shape[1:]), more.dtype)
        np.concatenate([self.values[skip:], more], out=buffer[:size])
        return _Run(buffer, 0, size, [size])


def _own_copy(points: Any) -> Any:
    return valid.as_array(valid.core_matrix("X", points))


@dataclass(frozen=True)
class Kept:
    """Adding points costs as much as they do, and changes no earlier `Kept`."""

    points: Any  # an array or a CSR array, oldest first
    codes: Rows  # the place of each point's label in `classes`
    classes: Labels
    weights: Floats
    declared: Labels | None = None  # classes that count even while no point has them
    runs: tuple[_Run, ...] = ()  # behind the entries of `points`

    def __getstate__(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in ("points", "codes", "classes", "weights", "declared")}

    @classmethod
    def of(
        cls, points: Any, labels: Labels, weights: Floats | None = None, declared: Labels | None = None
    ) -> Self:
        classes, codes = np.unique(labels, return_inverse=True)
        weights = np.ones(len(labels)) if weights is None else weights.copy()
        return cls(_own_copy(points), codes, classes, weights)._among(declared)

    def __len__(self) -> int:
        return len(self.codes)

    @cached_property
    def labels(self) -> Labels:
        return self.classes[self.codes]

    @cached_property
    def totals(self) -> Floats:
        """The weight of each class."""
        return np.asarray(np.bincount(self.codes, self.weights, len(self.classes)), dtype=np.float64)

    def members(self, code: int) -> Rows:
        return np.flatnonzero(self.codes == code)

    def picked(self, rows: Rows) -> Self:
        points, codes, weights = self.points[rows], self.codes[rows], self.weights[rows]
        return type(self)(points, codes, self.classes, weights)._among(self.declared)

    def widened(self, dim: int) -> Self:
        """The same sparse points, with more columns."""
        points = self.points
        return replace(
            self, points=sp.csr_array((points.data, points.indices, points.indptr), (len(self), dim))
        )

    def newest(self, most: int | None) -> Self:
        return (
            self if most is None or len(self) <= most else self.picked(np.arange(len(self) - most, len(self)))
        )

    def followed_by(self, new: Self, most: int | None) -> Self:
        """The newest `most` of these points and the new ones."""
        new = new.newest(most)
        skip = 0 if most is None else max(0, len(self) + len(new) - most)
        classes = np.union1d(self.classes, new.classes)
        older = self.codes[skip:]
        if len(classes) > len(self.classes):
            older = np.searchsorted(classes, self.classes)[older]
        codes = np.concatenate([older, np.searchsorted(classes, new.classes)[new.codes]])
        points, runs = self._stacked(new.points, skip)
        joined = type(self)(
            points, codes, classes, np.concatenate([self.weights[skip:], new.weights]), None, runs
        )
        return joined._among(self.declared if new.declared is None else new.declared)

    def _stacked(self, more: Any, skip: int) -> tuple[Any, tuple[_Run, ...]]:
        points, runs = self.points, self.runs
        if isinstance(points, np.ndarray):
            if isinstance(more, np.ndarray):
                run = (runs[0] if runs else _Run.of(points)).extended(more, skip)
                return run.values, (run,)
            points, runs = _own_copy(sp.csr_array(points)), ()
        if isinstance(more, np.ndarray):
            more = _own_copy(sp.csr_array(more))
        lost = int(points.indptr[skip])
        if points.nnz - lost + more.nnz > valid.MOST_INDICES:
            raise ValueError(f"a model holds at most {valid.MOST_INDICES:,} entries; set max_samples")
        values, columns = runs or (_Run.of(points.data), _Run.of(points.indices))
        runs = values.extended(more.data, lost), columns.extended(more.indices, lost)
        starts = np.concatenate([points.indptr[skip:] - lost, more.indptr[1:] + (points.nnz - lost)])
        return sp.csr_array(
            (runs[0].values, runs[1].values, starts), (len(starts) - 1, points.shape[1])
        ), runs

    def _among(self, declared: Labels | None) -> Self:
        """With just the classes that some point has, and the declared ones."""
        classes = self.classes[self.totals > 0]
        if declared is not None:
            classes = np.union1d(classes, declared)
        if len(classes) > MOST_CLASSES:
            raise ValueError(
                f"there are {len(classes):,} different labels; the limit is {MOST_CLASSES} classes"
            )
        if not np.array_equal(classes, self.classes):
            codes = np.searchsorted(classes, self.classes)[self.codes]
            return replace(self, codes=codes, classes=classes, declared=declared)
        return self if declared is self.declared else replace(self, declared=declared)
