"""A slab for each pair of classes, with the points that it was fitted on."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import combinations
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from fejer._classify.kept import Kept, Labels, Rows
from fejer._classify.settings import Settings
from fejer._data.validation import Floats

ON_FACE = 1 - 1e-6  # a point on a face, to rounding, counts with that face's class
_TABLE_PER_ENTRY = 16  # a table of all the columns beats a search for each entry, up to this size


def restricted(points: Any, features: NDArray[Any] | None) -> Any:
    """`points[:, features]` for ascending features, in a time that ignores the columns left out."""
    if features is None:
        return points
    if isinstance(points, np.ndarray):
        return points[:, features]
    if len(features) == 0:
        return np.empty((points.shape[0], 0))
    if points.shape[1] <= _TABLE_PER_ENTRY * points.nnz:
        table = np.zeros(points.shape[1], np.intc)
        table[features] = np.arange(len(features))
        places = table[points.indices]
    else:
        places = np.minimum(np.searchsorted(features, points.indices), len(features) - 1).astype(np.intc)
    values = np.where(features[places] == points.indices, points.data, 0.0)
    return sp.csr_array((values, places, points.indptr), shape=(points.shape[0], len(features)))


@dataclass(frozen=True)
class Rule:
    """`coef @ x[features] + intercept` is −1 on the first class's face and +1 on the second's."""

    coef: Floats
    intercept: float
    nu: float
    support: Rows  # the points that carry the slab
    loads: Floats  # their weights, as shares of their caps
    proven: bool = True
    features: NDArray[Any] | None = None  # ascending; None for all
    depth: float = 0.0  # the weight of the points that each hull's corners are means of

    @property
    def width(self) -> float:
        return 2 / float(np.linalg.norm(self.coef)) if self.coef.any() else np.inf

    def heights(self, points: Any) -> Floats:
        return np.asarray(restricted(points, self.features) @ self.coef + self.intercept)


@dataclass(frozen=True)
class Model:
    """`rules` are for the pairs of classes in the order (0, 1), (0, 2), …, (1, 2), …"""

    kept: Kept
    rules: tuple[Rule, ...]
    settings: Settings = field(default_factory=Settings)
    band: Floats | None = None  # for each class, the least score that decides; None for the faces
    unreviewed: int | None = None  # points added since `nu` and the band were chosen; None if they are due
    steps: int = 0
    stats: dict[str, Any] = field(default_factory=dict)

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "kept" not in state:  # a pickle of release 0.1.0
            state = vars(
                Model(Kept.of(state["points"], state["labels"]), state["rules"], steps=state["steps"])
            )
        vars(self).update(state)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "coef"}

    @property
    def classes(self) -> Labels:
        return self.kept.classes

    @property
    def dim(self) -> int:
        return int(self.kept.points.shape[1])

    @property
    def proven(self) -> bool:
        return all(rule.proven for rule in self.rules)

    @cached_property
    def support(self) -> Rows:
        return np.unique(np.concatenate([np.empty(0, np.intp), *(rule.support for rule in self.rules)]))

    @cached_property
    def coef(self) -> Floats:
        """A row for each rule, with every feature."""
        coef = np.zeros((len(self.rules), self.dim))
        for row, rule in zip(coef, self.rules, strict=True):
            row[slice(None) if rule.features is None else rule.features] = rule.coef
        return coef

    @property
    def thresholds(self) -> Floats:
        return np.full(len(self.classes), ON_FACE) if self.band is None else self.band

    def widened(self, dim: int) -> "Model":
        """The same model of sparse points, for more columns."""
        every = [np.arange(self.dim) if rule.features is None else rule.features for rule in self.rules]
        rules = tuple(replace(rule, features=own) for rule, own in zip(self.rules, every, strict=True))
        return replace(self, kept=self.kept.widened(dim), rules=rules)

    def scores(self, points: Any) -> Floats:
        """For each row and class, how far the row is on that class's side of its worst slab."""
        scores = np.full((points.shape[0], len(self.classes)), np.inf if self.rules else 0.0, order="F")
        present = self.kept.totals > 0
        rivals = present if present.sum() > 1 else np.ones_like(present)
        for (i, j), rule in zip(combinations(range(len(self.classes)), 2), self.rules, strict=True):
            if rivals[i] and rivals[j]:
                height = rule.heights(points)
                scores[:, i] = np.minimum(scores[:, i], -height)
                scores[:, j] = np.minimum(scores[:, j], height)
        if not rivals.all():
            scores[:, ~rivals] = scores[:, rivals].min(axis=1, keepdims=True) - 1
        return scores

    def decide(self, points: Any) -> tuple[Labels, Floats, NDArray[np.bool_]]:
        """The best class of each row, its score, and whether the row is outside the undecided band."""
        scores = self.scores(points)
        codes, best = scores.argmax(axis=1), scores.max(axis=1)
        return self.classes[codes], best, best >= self.thresholds[codes]
