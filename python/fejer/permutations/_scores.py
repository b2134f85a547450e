"""What the search must know of a sum over places: its range, its rounding, and the least gain that counts."""

from dataclasses import dataclass

import numpy as np

from fejer._data.validation import Floats
from fejer.permutations._grid import grid_of, rounded_limits

_EPSILON = float(np.finfo(float).eps)
_TINY = 1e-290
_DEFAULT_TOL = 1e-8


@dataclass(frozen=True)
class Score:
    """`linear @ x - x @ covariance @ x`, to be maximised. See Criterion in cpp/permutations/problem.hpp."""

    linear: Floats
    covariance: Floats | None
    noise: float
    scale: float
    curvature: float
    least: float
    step: float
    resolution: float  # the gain that may be missed: the step, or zero if all scores lie on its grid


@dataclass(frozen=True)
class Rows:
    """Sums that must reach their limits, with coefficients that depend on the sign of each value."""

    if_positive: Floats
    if_negative: Floats
    limits: Floats
    noise: Floats
    scale: Floats
    raised: int  # how many limits lay between two sums that can be reached


def _extremes(coefficients: Floats, values: Floats) -> tuple[Floats, Floats]:
    """The least and greatest sum of each row over all permutations, by the rearrangement inequality."""
    rising = np.sort(coefficients)
    return rising @ values[::-1], rising @ values


def _noise(magnitude: Floats, n: int) -> Floats:
    return 8 * (n + 4) * _EPSILON * magnitude + _TINY


def make_rows(values: Floats, if_positive: Floats, if_negative: Floats, limits: Floats) -> Rows:
    size = np.maximum(np.abs(if_positive), np.abs(if_negative)).sum(axis=1)
    noise = _noise(size * np.abs(values).max(), len(values))
    low, high = _extremes(if_positive, np.maximum(values, 0))
    lower, higher = _extremes(if_negative, np.minimum(values, 0))
    rounded = rounded_limits(values, if_positive, if_negative, limits, noise)
    scale = high - low + higher - lower + 4 * noise
    return Rows(if_positive, if_negative, rounded, noise, scale, int((rounded > limits).sum()))


def _curvatures(covariance: Floats) -> tuple[float, float]:
    """Limits on eᵀQe / ‖e‖² where Σe = 0."""
    n = len(covariance)
    if n == 1:
        return 0.0, 0.0
    basis = np.linalg.qr(np.ones((n, 1)), mode="complete")[0][:, 1:]
    eigenvalues = np.linalg.eigvalsh(basis.T @ covariance @ basis)
    margin = 8 * n * _EPSILON * float(np.linalg.norm(covariance))
    return eigenvalues[0] - margin, eigenvalues[-1] + margin


def make_score(
    values: Floats, linear: Floats, covariance: Floats | None, tol: float, unit: float = 1.0
) -> Score:
    """`unit` is a common factor that may hide a decimal grid in `linear`, as weights of 1/3 do."""
    n, largest = len(values), np.abs(values).max()
    magnitude = np.abs(linear).sum() * largest
    if covariance is None:
        least, most = _extremes(linear, values)
        curvature, grid = 0.0, (grid_of(linear) or unit * grid_of(linear / unit)) * grid_of(values)
    else:
        # With x = mean + e: xᵀQx = mean²ΣQ + 2·mean·(Q1)·e + eᵀQe, and ‖e‖ is the same for all permutations.
        mean = values.mean()
        constant, squares = mean * (linear.sum() - mean * covariance.sum()), np.square(values - mean).sum()
        least, most = _extremes(linear - 2 * mean * covariance.sum(axis=1), values - mean)
        (curvature, steepest), grid = _curvatures(covariance), 0.0
        least, most = constant + least - steepest * squares, constant + most - curvature * squares
        magnitude += 4 * (np.abs(covariance).sum() + n * abs(curvature)) * largest**2
    noise = float(_noise(magnitude, n))
    wanted = max(tol * float(most - least), 16 * noise)
    # A grid makes the search exact at no cost, so only a tol that was loosened on purpose overrides it.
    exact = grid > 16 * noise and (grid >= wanted or tol <= _DEFAULT_TOL)
    step = grid - 2 * noise if exact else wanted
    scale = max(float(most - least) + 4 * noise, step)
    return Score(
        linear, covariance, noise, scale, curvature, float(least) - 2 * noise, step, 0.0 if exact else step
    )
