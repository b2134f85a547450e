"""The undecided band that keeps the error on new points to a given share."""

import numpy as np
from numpy.typing import NDArray

from fejer._classify.kept import Rows
from fejer._data.validation import Floats

_CONFIDENCE_DEVIATE = 1.2816  # of the normal law, for 90%
_DECAYS = 2.0 ** np.arange(-1, 4.1, 0.25)  # how fast the risk may fall, per half-width of the slab


def deal(codes: Rows, folds: int) -> Rows:
    """A fold for each row, by a fixed shuffle that gives every fold its share of each class."""
    shuffled = np.random.default_rng(0).permutation(len(codes))
    dealt = np.empty(len(codes), np.intp)
    dealt[shuffled[np.argsort(codes[shuffled], kind="stable")]] = np.arange(len(codes)) % folds
    return dealt


def _upper_bound(total: Floats, squares: Floats, next_loss: float) -> Floats:
    """For a sum of rare losses and one more: a gamma quantile, by Wilson and Hilferty's cube."""
    mean = total + next_loss
    spread = np.sqrt(squares + next_loss**2) / (3 * mean)
    return np.asarray(mean * (1 - spread**2 + _CONFIDENCE_DEVIATE * spread) ** 3)


def _offsets(guesses: Rows, scores: Floats, losses: Floats, weights: Floats, classes: int) -> Floats:
    """How much higher each class's score must be for the same risk, if that is exp(a[class] − decay·score).

    The fit is Poisson's, with half an error more for each class, since some have none.
    """
    scores = np.clip(scores, 0, 10)
    lost = np.bincount(guesses, losses, classes) + weights.mean() / 2
    fits = []
    for decay in _DECAYS:
        exposure = np.bincount(guesses, weights * np.exp(-decay * scores), classes) + weights.mean() / 2
        levels = np.log(lost / exposure)
        fits.append((float(lost @ levels - decay * (losses @ scores)), levels / decay))
    return np.asarray(max(fits, key=lambda fit: fit[0])[1])


def narrowest_band(
    guesses: Rows, scores: Floats, codes: Rows, weights: Floats, costs: Floats, max_error: float
) -> Floats:
    """The least score that decides for each class, from guesses for points that their slabs never saw.

    An error counts as much as its true class costs, the cheapest as 1. The band decides the most points for
    which an upper bound on errors per decided point is within `max_error`. If there are none, it is infinite.
    """
    costs = costs / costs[codes].min()
    losses = weights * costs[codes] * (guesses != codes)
    offsets = _offsets(guesses, scores, losses, weights, len(costs))
    safety = scores - offsets[guesses]
    order = np.argsort(-safety)
    safety, losses, decided = safety[order], losses[order], np.cumsum(weights[order])
    typical = np.average(weights * costs[codes], weights=weights * costs[codes])
    bounds = _upper_bound(np.cumsum(losses), np.cumsum(losses**2), typical)
    last_of_its_score: NDArray[np.bool_] = np.r_[safety[:-1] > safety[1:], True]
    cuts = np.flatnonzero((bounds <= max_error * decided) & last_of_its_score)
    if len(cuts) == 0:
        return np.full(len(costs), np.inf)
    if cuts[-1] == len(safety) - 1:
        return np.full(len(costs), min(0.0, scores.min()))
    return np.asarray(np.maximum(safety[cuts[-1]] + offsets, min(0.0, scores.min())))
