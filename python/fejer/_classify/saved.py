"""A model as a JSON file. It holds the points kept, so that it can go on learning."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse as sp

from fejer._classify.kept import Kept, Labels
from fejer._classify.model import Model, Rule
from fejer._classify.recipe import Recipe
from fejer._classify.settings import Settings
from fejer._data import validation as valid
from fejer._data.validation import Floats, whole_number
from fejer.io._atomic import atomic_text
from fejer.io._json import read_json, to_json
from fejer.io._text import FileError, FilePath

FORMAT, FORMAT_VERSION = "fejer slab classifier", 2
# What version 2 added, with the values that make a file of version 1 mean what it did.
_SINCE_1 = dict.fromkeys(("max_error", "class_weight", "band", "unreviewed", "declared", "weights", "recipe"))
_SLAB_SINCE_1 = {"features": None, "depth": 0.0}


@dataclass(frozen=True)
class Source:
    """Where in a user's table the points come from."""

    features: tuple[str, ...] | None = None  # the names of the columns that are read
    label: str | None = None  # the name of the column of labels
    columns: tuple[int, ...] | None = None  # in a table with no names: of each feature, then of the label
    recipe: Recipe | None = None  # None if the columns are the features as they stand


@dataclass(frozen=True)
class Saved:
    model: Model
    source: Source

    @property
    def width(self) -> int:
        """The number of columns that are read."""
        return self.model.dim if self.source.recipe is None else len(self.source.recipe.kinds)


def _label_kind(labels: list[Any]) -> None:
    kinds = set(map(type, labels))
    if not (kinds in ({str}, {bool}) or kinds <= {int, float}):
        raise ValueError("labels must be all text, all numbers or all booleans")


def _plain_labels(labels: Labels) -> list[Any]:
    plain = [label.item() if isinstance(label, np.generic) else label for label in labels.tolist()]
    _label_kind(plain)
    return plain


def write_model(saved: Saved, path: FilePath) -> None:
    model, kept, points = saved.model, saved.model.kept, saved.model.kept.points
    if not isinstance(points, np.ndarray):
        points = {"dim": model.dim, "starts": points.indptr, "columns": points.indices, "values": points.data}
    members = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        **vars(model.settings),
        **vars(saved.source),
    }
    if isinstance(costs := model.settings.class_weight, Mapping):  # the keys of JSON are only text
        members["class_weight"] = list(costs.items())
    members |= {
        "classes": _plain_labels(kept.classes),
        "declared": kept.declared,
        "band": model.band,
        "unreviewed": model.unreviewed,
        "slabs": model.rules,
        "labels": kept.labels,
        "weights": None if np.all(kept.weights == 1) else kept.weights,
        "points": points,
    }
    with atomic_text(path) as file:
        file.write(to_json(members) + "\n")


def _indices(name: str, value: Any, end: int) -> Any:
    if not isinstance(value, list) or not all(type(item) is int and 0 <= item < end for item in value):
        raise ValueError(f"{name} must be a list of whole numbers from 0 to {end - 1}")
    return np.array(value, dtype=np.intp)


def _points(value: Any) -> Any:
    if isinstance(value, dict):
        dim, values = whole_number("dim", value["dim"]), valid.real_array("values", value["values"])
        if dim > valid.MOST_INDICES:
            raise ValueError(f"dim is above the limit of {valid.MOST_INDICES:,}")
        starts, columns = (
            _indices("starts", value["starts"], values.size + 1),
            _indices("columns", value["columns"], dim),
        )
        value = sp.csr_array((values, columns, starts), shape=(len(starts) - 1, dim))
        value.check_format(full_check=True)
    return valid.as_array(valid.core_matrix("points", value))


def _labels(name: str, value: Any) -> Labels:
    if not isinstance(value, list) or not value:
        raise ValueError(f"{name} must be a list of labels")
    _label_kind(value)
    return np.array(value, dtype=object if isinstance(value[0], str) else None)


def _kept(members: dict[str, Any]) -> Kept:
    points, labels = _points(members["points"]), _labels("labels", members["labels"])
    if len(labels) != (count := points.shape[0]):
        raise ValueError(f"labels must have one label for each of the {count} points")
    weights, declared = members["weights"], members["declared"]
    if weights is not None and not (weights := _vector("weights", weights, count)).min() > 0:
        raise ValueError("weights must be positive")
    kept = Kept.of(points, labels, weights, None if declared is None else _labels("declared", declared))
    if kept.classes.tolist() != members["classes"]:
        raise ValueError("classes must be the different labels, in order")
    return kept


def _vector(name: str, value: Any, size: int) -> Floats:
    if np.shape(value) != (size,):
        raise ValueError(f"{name} must have {size} numbers")
    return valid.frozen_vector(name, value, size)


def _rule(value: Any, count: int, dim: int) -> Rule:
    support, features = _indices("support", value["support"], count), value["features"]
    if features is not None and np.any(np.diff(features := _indices("features", features, dim)) <= 0):
        raise ValueError("the features of a slab must ascend")
    intercept, nu, depth = (
        float(_vector(name, [value[name]], 1)[0]) for name in ("intercept", "nu", "depth")
    )
    coef = _vector("coef", value["coef"], dim if features is None else len(features))
    loads = _vector("loads", value["loads"], len(support))
    return Rule(coef, intercept, nu, support, loads, value["proven"] is True, features, depth)


def _band(value: Any, classes: int) -> Floats | None:
    if value == ["Infinity"] * classes:
        return np.full(classes, np.inf)
    return None if value is None else _vector("band", value, classes)


def _model(members: dict[str, Any]) -> Model:
    kept, costs, unreviewed = _kept(members), members["class_weight"], members["unreviewed"]
    if isinstance(costs, dict):
        raise ValueError("class_weight must be a list of labels with their weights")
    plain = {name: members[name] for name in ("nu", "max_samples", "max_error", "tol")}
    settings = Settings(**plain, class_weight=dict(costs) if isinstance(costs, list) else costs)
    if len(members["slabs"]) != math.comb(len(kept.classes), 2):
        raise ValueError("slabs must have one entry for each pair of classes")
    rules = tuple(_rule(value, *kept.points.shape) for value in members["slabs"])
    if unreviewed is not None:
        whole_number("unreviewed", unreviewed, least=0)
    return Model(kept, rules, settings, _band(members["band"], len(kept.classes)), unreviewed)


def _saved(members: dict[str, Any]) -> Saved:
    model = _model(members)
    recipe = None if members["recipe"] is None else Recipe.from_json(members["recipe"], model.dim)
    label, columns, width = members["label"], members["columns"], Saved(model, Source(recipe=recipe)).width
    if not isinstance(label, str | None):
        raise ValueError("label must be a name or null")
    if columns is not None:
        columns = tuple(_indices("columns", columns, valid.MOST_INDICES).tolist())
        if len(columns) != width + 1:
            raise ValueError(f"columns must have {width + 1} entries")
    return Saved(model, Source(valid.names("features", members["features"], width), label, columns, recipe))


def _from_version_1(members: dict[str, Any]) -> dict[str, Any]:
    slabs = [slab | _SLAB_SINCE_1 for slab in members["slabs"]]
    return members | _SINCE_1 | {"tol": Settings.tol, "slabs": slabs}


def read_model(path: FilePath) -> Saved:
    members = read_json(path)
    if not isinstance(members, dict) or members.get("format") != FORMAT:
        raise FileError(path, None, "this is not a saved classifier")
    if (version := members.get("format_version")) not in (1, FORMAT_VERSION):
        cause = f"the format version is {version!r}; this release reads 1 to {FORMAT_VERSION}"
        raise FileError(path, None, cause)
    try:
        return _saved(_from_version_1(members) if version == 1 else members)
    except KeyError as error:
        raise FileError(path, None, f"the model is damaged: {error} is missing") from None
    except (ValueError, TypeError, IndexError) as error:
        raise FileError(path, None, f"the model is damaged: {error}") from None
