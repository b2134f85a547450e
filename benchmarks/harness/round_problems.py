"""Permutation problems as people state them: round values, teams, caps, windows and precedences."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np


class Instance(NamedTuple):
    values: np.ndarray
    C: np.ndarray
    A: np.ndarray
    b: np.ndarray


def _values(rng: np.random.Generator, n: int) -> np.ndarray:
    """Evenly spaced tens, or multiples of 5 or 50 that may repeat."""
    kinds = [10 * np.arange(1, n + 1), 5 * rng.integers(2, 100, n), 50 * rng.integers(1, 12, n)]
    return kinds[rng.integers(3)].astype(float)


def _groups(n: int, count: int) -> np.ndarray:
    return (np.arange(n) * count // n == np.arange(count)[:, None]).astype(float)


def _caps(rng: np.random.Generator, values: np.ndarray, groups: np.ndarray) -> np.ndarray:
    """Whole numbers a little above each group's fair share."""
    return np.ceil(groups.sum(axis=1) * values.mean() * rng.uniform(1, 1.15, len(groups)))


def teams(rng: np.random.Generator, n: int) -> Instance:
    """The places of a team are alike, and all teams but the poorest have a cap."""
    values, groups = _values(rng, n), _groups(n, int(rng.integers(3, 6)))
    gains = np.arange(1.0, len(groups) + 1) @ groups
    return Instance(values, gains[None], groups[1:], _caps(rng, values, groups[1:]))


def group_caps(rng: np.random.Generator, n: int) -> Instance:
    """Each place has its own gain, and each group a cap."""
    values, groups = _values(rng, n), _groups(n, int(rng.integers(3, 6)))
    gains = rng.integers(1, 20, n) + 3 * np.arange(len(groups)) @ groups
    return Instance(values, gains[None], groups, _caps(rng, values, groups))


def crossed_caps(rng: np.random.Generator, n: int) -> Instance:
    """Each place is in two groups, such as a region and a department."""
    values, regions = _values(rng, n), _groups(n, 3)
    groups = np.vstack([regions, regions[:, rng.permutation(n)]])
    gains = rng.integers(1, 20, n) + np.tile([0.0, 3, 6], 2) @ groups
    return Instance(values, gains[None], groups, _caps(rng, values, groups))


def windows(rng: np.random.Generator, n: int) -> Instance:
    """The sums of two groups must lie in narrow windows, which may be empty."""
    values, groups = _values(rng, n), _groups(n, 3)[:2]
    middles = _caps(rng, values, groups)
    gains = rng.integers(1, 20, (1, n)).astype(float)
    return Instance(values, gains, np.vstack([groups, -groups]), np.r_[middles + 12, 12 - middles])


def precedences(rng: np.random.Generator, n: int) -> Instance:
    """n random pairs of places, of which the first may get no more than the second."""
    pairs = np.sort([rng.choice(n, 2, replace=False) for _ in range(n)])
    A = np.eye(n)[pairs[:, 0]] - np.eye(n)[pairs[:, 1]]
    return Instance(_values(rng, n), rng.integers(1, 20, (1, n)).astype(float), A, np.zeros(n))


def budgets(rng: np.random.Generator, n: int) -> Instance:
    """Two dense rows of small whole numbers."""
    values, gains = _values(rng, n), rng.integers(1, 20, (1, n)).astype(float)
    A = gains // 4 + rng.integers(0, 6, (2, n))
    return Instance(values, gains, A, np.floor(A.sum(axis=1) * values.mean()) + 3)


FAMILIES: dict[str, Callable[[np.random.Generator, int], Instance]] = {
    "Teams": teams,
    "Group caps": group_caps,
    "Crossed caps": crossed_caps,
    "Windows": windows,
    "Precedences": precedences,
    "Budgets": budgets,
}
