"""Uncertain matrices and random criteria."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from fejer._data import validation as valid
from fejer._data.validation import Floats, MatrixLike

MOST_VALUES = 1000
LARGEST = 1e70  # so that a variance, with its three factors and a weight, cannot overflow


def checked(name: str, value: object, ndim: int) -> Floats:
    """A read-only copy of a vector or matrix of finite numbers. One row may stand for a matrix."""
    array = np.array(valid.real_array(name, value), order="C")
    if array.ndim != ndim and (array.ndim, ndim) != (1, 2):
        raise ValueError(
            f"{name} must be a {'vector' if ndim == 1 else 'matrix'}, not of shape {array.shape}"
        )
    valid.require_within(name, array)
    for place in np.argwhere(np.abs(array) > LARGEST)[:1]:
        raise ValueError(f"{name}{place.tolist()} is {array[tuple(place)]:g}; the limit is ±{LARGEST:g}")
    array.setflags(write=False)
    return array[None] if array.ndim < ndim else array


@dataclass(frozen=True, init=False, eq=False)
class Interval:
    """Every matrix whose entries lie between those of `low` and `high`, both of shape (m, n).

    >>> A = Interval([[1, 2, 0]], [[1.5, 2, 1]])
    """

    low: Floats
    high: Floats

    def __init__(self, low: MatrixLike, high: MatrixLike) -> None:
        least, most = checked("low", low, 2), checked("high", high, 2)
        if least.shape != most.shape:
            raise ValueError(f"low has shape {least.shape}, but high has shape {most.shape}")
        for i, j in np.argwhere(least > most)[:1]:
            raise ValueError(f"low[{i}, {j}] is {least[i, j]}, which is above high[{i}, {j}], {most[i, j]}")
        object.__setattr__(self, "low", least)
        object.__setattr__(self, "high", most)


@dataclass(frozen=True, init=False, eq=False)
class Scenarios:
    """One of several matrices of shape (m, n). `matrices` holds them, with shape (count, m, n).

    >>> A = Scenarios([[[1, 2, 0]], [[2, 1, 0]]])
    """

    matrices: Floats

    def __init__(self, matrices: Iterable[MatrixLike]) -> None:
        if not isinstance(matrices, Iterable):
            raise TypeError(f"matrices must be a sequence of matrices, not {type(matrices).__name__}")
        given = [checked(f"matrices[{s}]", matrix, 2) for s, matrix in enumerate(matrices)]
        if not given:
            raise ValueError("matrices must hold at least one scenario")
        for s, matrix in enumerate(given):
            if matrix.shape != given[0].shape:
                raise ValueError(
                    f"matrices[{s}] has shape {matrix.shape}, but matrices[0] has {given[0].shape}"
                )
        stacked = np.stack(given)
        stacked.setflags(write=False)
        object.__setattr__(self, "matrices", stacked)


@dataclass(frozen=True, init=False, eq=False)
class Risk:
    """A criterion c·x whose coefficients c are random. It takes the place of a row of `C`.

    Args:
        samples: Shape (count, n), draws of c. Their covariance is taken with the divisor count − 1.
        mean, covariance: Shapes (n,) and (n, n), in place of `samples`.
        variance: If true, the criterion counts as two: its mean, and then its variance `x @ covariance @ x`,
            which is always minimised. If false, it counts as its mean. By default it is true whenever there
            are samples or a covariance.

    >>> C = [Risk(mean=[3, 1, 2], covariance=np.diag([4, 1, 1])), [1, 0, 0]]  # three objectives
    """

    mean: Floats
    covariance: Floats | None  # None if only the mean counts

    def __init__(
        self,
        samples: ArrayLike | None = None,
        *,
        mean: ArrayLike | None = None,
        covariance: MatrixLike | None = None,
        variance: bool | None = None,
    ) -> None:
        if not isinstance(variance, bool | np.bool_ | None):
            raise TypeError(f"variance must be True or False, not {type(variance).__name__}")
        if (samples is None) == (mean is None) or (samples is not None and covariance is not None):
            raise ValueError("a Risk takes either samples, or a mean and a covariance")
        counts_variance = (samples is not None or covariance is not None) if variance is None else variance
        if samples is not None:
            centre, spread = _moments(checked("samples", samples, 2), counts_variance)
        else:
            centre = checked("mean", mean, 1)
            spread = None if covariance is None else _covariance(covariance, len(centre))
            if counts_variance and spread is None:
                raise ValueError("variance=True needs a covariance beside the mean")
        object.__setattr__(self, "mean", centre)
        object.__setattr__(self, "covariance", spread if counts_variance else None)


def _moments(samples: Floats, with_variance: bool) -> tuple[Floats, Floats | None]:
    count, n = samples.shape
    if count < 1 + with_variance:
        raise ValueError(
            f"samples must have at least {'two rows, for a variance' if with_variance else 'one row'}"
        )
    if n > MOST_VALUES:
        raise ValueError(f"samples has {n:,} columns; the limit is {MOST_VALUES:,}")
    mean = checked("the mean of samples", samples.mean(axis=0), 1)
    if not with_variance:
        return mean, None
    deviations = samples - mean
    return mean, _covariance(deviations.T @ deviations / (count - 1), n)


def _covariance(value: MatrixLike, n: int) -> Floats:
    matrix = checked("covariance", value, 2)
    if matrix.shape != (n, n):
        raise ValueError(f"covariance must have shape ({n}, {n}), not {matrix.shape}")
    if not 1 <= n <= MOST_VALUES:
        raise ValueError(f"covariance must have from 1 to {MOST_VALUES:,} rows, not {n:,}")
    size = np.abs(matrix).max()
    for i, j in np.argwhere(np.abs(matrix - matrix.T) > 1e-6 * size)[:1]:
        raise ValueError(
            f"covariance is not symmetric: [{i}, {j}] is {matrix[i, j]}, but [{j}, {i}] is {matrix[j, i]}"
        )
    symmetric: Floats = (matrix + matrix.T) / 2
    # The search is right for any symmetric matrix, so one that was rounded for printing may pass.
    if (least := np.linalg.eigvalsh(symmetric)[0]) < -1e-3 * size:
        raise ValueError(f"covariance is not positive semidefinite: it has the eigenvalue {least:.3g}")
    symmetric.setflags(write=False)
    return symmetric
