"""How well a model does on points that it has not seen, and what it goes by."""

from dataclasses import dataclass
from itertools import combinations
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from fejer._classify.band import deal
from fejer._classify.depth import FOLDS
from fejer._classify.kept import Labels
from fejer._classify.learning import learn
from fejer._classify.model import Model, restricted
from fejer._classify.saved import Saved
from fejer._run.options import Options

_LEAST_ROWS = 20  # of which to hold some back


@dataclass(frozen=True)
class Appraisal:
    """For each labelled point, how far it is past the undecided band, and whether its best class is wrong."""

    clearances: NDArray[np.float64]
    mistaken: NDArray[np.bool_]

    @classmethod
    def of_scores(cls, scores: Any, thresholds: Any, classes: Labels, labels: Labels) -> Self:
        """Points whose label is None are left out. With an endless band, points are ranked by score."""
        codes, best = scores.argmax(axis=1), scores.max(axis=1)
        clearances = best - (best.max() + 1 if np.isinf(thresholds).all() else thresholds[codes])
        known = np.array([label is not None for label in labels.tolist()])
        mistaken = classes.astype(object)[codes] != labels.astype(object)
        return cls(clearances[known], mistaken[known])

    @classmethod
    def of(cls, model: Model, points: Any, labels: Labels) -> Self:
        return cls.of_scores(model.scores(points), model.thresholds, model.classes, labels)

    def figures(self) -> dict[str, Any]:
        rows, decided = len(self.mistaken), int(np.sum(self.clearances >= 0))
        wrong = int(np.sum(self.mistaken[self.clearances >= 0]))
        shares = {
            "undecided_share": 1 - decided / rows if rows else None,
            "error": wrong / decided if decided else None,
        }
        return {"rows": rows, "undecided": rows - decided, "wrong": wrong, **shares}


def held_back(model: Model, options: Options) -> Appraisal | None:
    """Trains again from nothing, choices and all, on four fifths of the points, and tries the rest.

    None if there are too few, if those overlap at a `nu` that the whole allows, or if time runs out.
    """
    kept = model.kept
    held = deal(kept.codes, FOLDS) == 0
    training = kept.picked(np.flatnonzero(~held))
    if len(kept) < _LEAST_ROWS or len(training.classes) < 2:
        return None
    try:
        trial = learn(None, training, model.settings, options)
    except ValueError:
        return None
    if trial.unreviewed is None:
        return None
    return Appraisal.of(trial, kept.points[np.flatnonzero(held)], kept.labels[held])


def _feature_names(saved: Saved, features: list[int]) -> list[str]:
    source, recipe = saved.source, saved.source.recipe
    places = source.columns and source.columns[:-1]
    columns = source.features or (places and [f"column {j + 1}" for j in places])
    if recipe is None:
        return [columns[j] if columns else f"feature {j}" for j in features]
    return recipe.feature_names(features, columns or [f"column {j + 1}" for j in range(saved.width)])


def weightiest(saved: Saved, count: int) -> dict[Any, list[str]]:
    """The features that speak most for each class: by coefficient times deviation, over all its slabs."""
    model, points = saved.model, saved.model.kept.points
    every = [np.arange(model.dim) if rule.features is None else rule.features for rule in model.rules]
    features = np.unique(np.concatenate([np.empty(0, np.intp), *every]))
    if isinstance(used := restricted(points, features), np.ndarray):
        deviations = used.std(axis=0)
    else:
        mean, square = (
            np.bincount(used.indices, used.data**p, len(features)) / used.shape[0] for p in (1, 2)
        )
        deviations = np.sqrt(np.maximum(square - mean**2, 0))
    pulls = np.zeros((len(model.classes), len(features)))
    for (i, j), rule, own in zip(combinations(range(len(pulls)), 2), model.rules, every, strict=True):
        places = np.searchsorted(features, own)
        pulls[i, places] -= rule.coef
        pulls[j, places] += rule.coef
    chosen = [
        [int(features[k]) for k in np.argsort(-row)[:count] if row[k] > 0] for row in pulls * deviations
    ]
    names = iter(_feature_names(saved, [feature for own in chosen for feature in own]))
    return {
        label: [next(names) for _ in own] for label, own in zip(model.classes.tolist(), chosen, strict=True)
    }
