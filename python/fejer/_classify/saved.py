"""A model as a JSON file. It holds the points kept, so that it can go on learning."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse as sp

from fejer._classify.model import Labels, Model, Rule, check_settings
from fejer._data import validation as valid
from fejer._data.validation import whole_number
from fejer.io._atomic import atomic_text
from fejer.io._json import read_json, to_json
from fejer.io._text import FileError, FilePath

FORMAT, FORMAT_VERSION = "fejer slab classifier", 1


@dataclass(frozen=True)
class Saved:
    model: Model
    nu: float | str
    max_samples: int | None
    features: tuple[str, ...] | None = None
    label: str | None = None  # the name of the column of labels
    columns: tuple[int, ...] | None = None  # in a table with no names: of each feature, then of the label


def _label_kind(labels: list[Any]) -> None:
    kinds = set(map(type, labels))
    if not (kinds in ({str}, {bool}) or kinds <= {int, float}):
        raise ValueError("labels must be all text, all numbers or all booleans")


def write_model(saved: Saved, path: FilePath) -> None:
    model, points = saved.model, saved.model.points
    labels = [label.item() if isinstance(label, np.generic) else label for label in model.labels.tolist()]
    _label_kind(labels)
    if not isinstance(points, np.ndarray):
        points = {
            "dim": points.shape[1],
            "starts": points.indptr,
            "columns": points.indices,
            "values": points.data,
        }
    members = {"format": FORMAT, "format_version": FORMAT_VERSION}
    members |= {name: getattr(saved, name) for name in ("nu", "max_samples", "features", "label", "columns")}
    members |= {"classes": model.classes, "slabs": model.rules, "labels": labels, "points": points}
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


def _labels(value: Any, count: int) -> Labels:
    if not isinstance(value, list) or len(value) != count or count == 0:
        raise ValueError(f"labels must be a list with one label for each of the {count} points")
    _label_kind(value)
    return np.array(value, dtype=object if isinstance(value[0], str) else None)


def _rule(value: Any, count: int, dim: int) -> Rule:
    if np.shape(value["coef"]) != (dim,):
        raise ValueError(f"coef must have {dim} numbers")
    support = _indices("support", value["support"], count)
    intercept, nu = (float(valid.frozen_vector(name, value[name], 1)[0]) for name in ("intercept", "nu"))
    loads = valid.frozen_vector("loads", value["loads"], len(support))
    return Rule(
        valid.frozen_vector("coef", value["coef"], dim),
        intercept,
        nu,
        support,
        loads,
        value["proven"] is True,
    )


def _saved(members: dict[str, Any]) -> Saved:
    check_settings(members["nu"], members["max_samples"])
    points = _points(members["points"])
    count, dim = points.shape
    labels = _labels(members["labels"], count)
    classes = np.unique(labels)
    if classes.tolist() != members["classes"]:
        raise ValueError("classes must be the different labels, in order")
    if len(members["slabs"]) != math.comb(len(classes), 2):
        raise ValueError("slabs must have one entry for each pair of classes")
    rules = tuple(_rule(value, count, dim) for value in members["slabs"])
    label, columns = members["label"], members["columns"]
    if not isinstance(label, str | None):
        raise ValueError("label must be a name or null")
    if (
        columns is not None
        and len(columns := tuple(_indices("columns", columns, valid.MOST_INDICES).tolist())) != dim + 1
    ):
        raise ValueError(f"columns must have {dim + 1} entries")
    features = valid.names("features", members["features"], dim)
    return Saved(
        Model(points, labels, classes, rules), members["nu"], members["max_samples"], features, label, columns
    )


def read_model(path: FilePath) -> Saved:
    members = read_json(path)
    if not isinstance(members, dict) or members.get("format") != FORMAT:
        raise FileError(path, None, "this is not a saved classifier")
    if (version := members.get("format_version")) != FORMAT_VERSION:
        raise FileError(path, None, f"the format version is {version!r}; this release reads {FORMAT_VERSION}")
    try:
        return _saved(members)
    except KeyError as error:
        raise FileError(path, None, f"the model is damaged: {error} is missing") from None
    except (ValueError, TypeError, IndexError) as error:
        raise FileError(path, None, f"the model is damaged: {error}") from None
