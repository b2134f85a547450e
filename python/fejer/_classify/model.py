"""A slab for each pair of classes, with the points that it was fitted on."""

from dataclasses import dataclass
from itertools import combinations
from numbers import Real
from typing import Any, TypeAlias

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from fejer._classify.margin import ClassPair, Gap, typical_radius
from fejer._data.status import Status
from fejer._data.validation import Floats, whole_number
from fejer._run.options import Options

Labels: TypeAlias = NDArray[Any]

MOST_CLASSES = 500  # there is a slab for each pair
_ON_FACE = 1 - 1e-6  # a point on a face, to rounding, counts with that face's class


@dataclass(frozen=True)
class Rule:
    """`coef @ x + intercept` is −1 on the first class's face and +1 on the second's."""

    coef: Floats
    intercept: float
    nu: float
    support: NDArray[np.intp]  # the points that carry the slab
    loads: Floats  # their weights, as shares of the cap
    proven: bool = True

    @property
    def width(self) -> float:
        return 2 / float(np.linalg.norm(self.coef)) if self.coef.any() else np.inf


@dataclass(frozen=True)
class Model:
    """`rules` are for the pairs of `classes` in the order (0, 1), (0, 2), …, (1, 2), …"""

    points: Any  # an array or a CSR array, oldest first
    labels: Labels
    classes: Labels
    rules: tuple[Rule, ...]
    steps: int = 0

    @property
    def support(self) -> NDArray[np.intp]:
        return np.unique(np.concatenate([np.empty(0, np.intp), *(rule.support for rule in self.rules)]))

    def scores(self, points: Any) -> Floats:
        """For each row and class, how far the row is on that class's side of its worst slab."""
        scores = np.full((points.shape[0], len(self.classes)), np.inf if self.rules else 0.0, order="F")
        for (i, j), rule in zip(combinations(range(len(self.classes)), 2), self.rules, strict=True):
            height = points @ rule.coef + rule.intercept
            scores[:, i] = np.minimum(scores[:, i], -height)
            scores[:, j] = np.minimum(scores[:, j], height)
        return scores

    def decide(self, points: Any) -> tuple[Labels, Floats, NDArray[np.bool_]]:
        """The best class of each row, its score, and whether the row is clear of all that class's slabs."""
        scores = self.scores(points)
        best = scores.max(axis=1)
        return self.classes[scores.argmax(axis=1)], best, best >= _ON_FACE


def check_settings(nu: object, max_samples: object) -> None:
    if isinstance(nu, bool) or not (0 <= float(nu) <= 1 if isinstance(nu, Real) else nu == "auto"):
        raise ValueError(f"nu must be 'auto', 0 for a hard margin, or a number up to 1, not {nu!r}")
    if max_samples is not None:
        whole_number("max_samples", max_samples, least=2)


def _newest(old: Model | None, points: Any, labels: Labels, most: int | None) -> tuple[Any, Labels, int]:
    """Our own copy of the rows to keep, their labels, and how many rows came before them."""
    blocks, names = [points], [labels]
    if old is not None:
        blocks, names = [old.points, points], [old.labels, labels]
    labels = np.concatenate(names)
    forgotten = max(0, len(labels) - (most or len(labels)))
    skips = [forgotten, max(0, forgotten - blocks[0].shape[0])]
    if all(isinstance(block, np.ndarray) for block in blocks):
        kept: Any = np.concatenate([block[skip:] for block, skip in zip(blocks, skips, strict=False)])
    else:
        kept = sp.vstack([sp.csr_array(block) for block in blocks], format="csr")[forgotten:].copy()
        kept.sum_duplicates()
    return kept, labels[forgotten:].copy(), forgotten


def _start(rule: Rule | None, forgotten: int, members: list[NDArray[np.intp]], count: int) -> Gap | None:
    if rule is None or not rule.coef.any():
        return None
    loads, kept = np.zeros(count), rule.support >= forgotten
    loads[rule.support[kept] - forgotten] = rule.loads[kept]
    normal = rule.coef / np.linalg.norm(rule.coef)
    return Gap(Status.STALLED, 1, normal, np.inf, (loads[members[0]], loads[members[1]]))


def _rule(pair: ClassPair, gap: Gap, members: list[NDArray[np.intp]]) -> Rule:
    rows, loads = np.concatenate(members), np.concatenate(gap.loads)
    nu = min(1.0, 2 * gap.depth / len(rows)) if gap.depth > 1 else 0.0
    low, high = pair.faces(gap)
    if high > low:
        coef, intercept = 2 * gap.normal / (high - low), -(high + low) / (high - low)
    else:  # no direction tells the classes apart: lean to the larger one, and decide nothing
        coef, intercept = np.zeros_like(gap.normal), (len(members[1]) - len(members[0])) / len(rows) / 2
    proven = gap.status in (Status.OPTIMAL, Status.INTERSECTING)
    return Rule(coef, intercept, float(nu), rows[loads > 0], loads[loads > 0], proven)


def _overlap(first: object, second: object, nu: float | str) -> ValueError:
    cause = "overlap, so there is no hard margin" if nu == 0 else f"still overlap at nu={nu}"
    return ValueError(f"the classes {first!r} and {second!r} {cause}; raise nu, or leave it at 'auto'")


def learn(
    old: Model | None, points: Any, labels: Labels, nu: float | str, max_samples: int | None, options: Options
) -> Model:
    """The model of the old points and the new ones. The old slabs serve only as starts."""
    check_settings(nu, max_samples)
    points, labels, forgotten = _newest(old, points, labels, max_samples)
    classes, codes = np.unique(labels, return_inverse=True)
    if len(classes) > MOST_CLASSES:
        raise ValueError(f"there are {len(classes):,} different labels; the limit is {MOST_CLASSES} classes")
    earlier = {} if old is None else dict(zip(combinations(old.classes.tolist(), 2), old.rules, strict=True))
    rows = [np.flatnonzero(codes == code) for code in range(len(classes))]
    radius = typical_radius(points) if isinstance(nu, str) else 0.0
    rules, steps = [], 0
    for (first, first_rows), (second, second_rows) in combinations(
        zip(classes.tolist(), rows, strict=True), 2
    ):
        members = [first_rows, second_rows]
        pair = ClassPair(points[first_rows], points[second_rows], options)
        start = _start(earlier.get((first, second)), forgotten, members, len(labels))
        if isinstance(nu, str):
            gap = pair.separate_clearly(radius, start)
        else:
            gap = pair.separate(max(1.0, nu * (len(first_rows) + len(second_rows)) / 2), start)
            if gap.status is Status.INTERSECTING:
                raise _overlap(first, second, nu)
        rules.append(_rule(pair, gap, members))
        steps += pair.steps
    return Model(points, labels, classes, tuple(rules), steps)
