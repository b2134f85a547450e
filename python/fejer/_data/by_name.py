"""A result's vectors by name, as dicts or as pandas objects."""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from fejer._data import labels
from fejer._data.labels import Names
from fejer._data.status import Status
from fejer._data.validation import Floats, one_of

_BY_COLUMN = ("x", "y", "normal", "bound_multipliers")
_Result = TypeVar("_Result")


def _laid_out(result: Any, field: str, form: Callable[[Floats, Names], Any]) -> Any:
    """Applies `form` to the field and the names of its last axis; to each, if there is one for each set."""
    one_of(
        "field",
        field,
        [name for name in (*_BY_COLUMN, "multipliers", "certificate") if hasattr(result, name)],
    )
    if (values := getattr(result, field)) is None:
        raise ValueError(f"there is no {field}: the result is {result.status}")
    if field in _BY_COLUMN or (field == "certificate" and result.status is Status.UNBOUNDED):
        names = (result.column_names,) * 2 if isinstance(values, tuple) else result.column_names
    elif field == "certificate" and hasattr(result, "empty"):
        names = result.row_names["MN".index(result.empty)]
    else:
        names = result.row_names
    return tuple(map(form, values, names)) if isinstance(values, tuple) else form(values, names)


def as_dict(values: Floats, names: Names) -> dict[Any, Any]:
    keys: Any = getattr(names, "source", None)
    if keys is None:
        keys = names or range(values.shape[-1])
    found = dict(zip(keys, values.tolist() if values.ndim == 1 else values.T.copy(), strict=True))
    if len(found) < len(keys):
        repeated = [name for name, place in labels.name_tuple(keys).places.items() if place < 0]
        raise ValueError(
            f"some names are repeated, and only to_pandas() keeps them all: {labels.listed(repeated)}"
        )
    return found


def as_dicts(result: Any, field: str) -> Any:
    return _laid_out(result, field, as_dict)


def as_labelled(values: Floats, names: Names, title: str, row_labels: Any) -> Any:
    """A Series with a title, or a DataFrame whose columns are the names."""
    try:
        import pandas as pd
    except ImportError as error:
        raise ImportError("to_pandas() needs pandas: pip install pandas; by_name() gives a dict") from error
    index: Any = getattr(names, "source", None)
    if index is None and names is not None:
        index = list(names)
    if values.ndim == 1:
        return pd.Series(np.array(values), index=index, name=title)
    return pd.DataFrame(np.array(values), index=row_labels, columns=index)


def as_pandas(result: Any, field: str) -> Any:
    points = getattr(result, "_point_labels", None)
    return _laid_out(result, field, lambda values, names: as_labelled(values, names, field, points))


def with_labels_of(y: Any, result: _Result) -> _Result:
    """Gives a projection that was just made what labels its points had."""
    if type(y) is not np.ndarray:
        fields = vars(result)
        fields["column_names"] = fields["column_names"] or labels.names_of_points(y, fields["x"].shape[-1])
        if labels.is_frame(y):
            fields["_point_labels"] = getattr(y, "index", None)
    return result
