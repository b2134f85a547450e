"""Matrices that come with labels."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from fejer._core.linalg import Matrix
from fejer._data import labels
from fejer._data import validation as valid
from fejer._data.labels import Names


class Table(NamedTuple):
    """A checked matrix, the names of its axes, and any other labels that a frame had there."""

    matrix: Matrix
    row_names: Names
    column_names: Names
    row_index: Any = None
    column_index: Any = None


def is_table(value: object) -> bool:
    return labels.is_frame(value) or labels.has_labelled_rows(value) or labels.has_named_columns(value)


def _axis(argument: str, index: Any, size: int, given: Any, kept: Names) -> tuple[Names, Any, Any]:
    """The names of an axis, the order in which to take it, and its labels in that order."""
    order = None
    if given is not None:
        names, own = valid.names(argument, given, size), labels.names_of_axis(index)
        order = labels.order_or_renaming(f"the table, beside {argument},", own, names)
    elif kept is not None and len(kept) == size:
        names, order = kept, labels.order_of(f"the table's {argument.partition('_')[0]}s", index, kept)
    else:
        names = labels.names_of_axis(index)
    if order is None:
        return names, slice(None), None if getattr(names, "source", None) is index else index
    return names, order, labels.taken(labels.name_tuple(index), order)


def read_table(
    argument: str,
    value: Any,
    row_names: Iterable[Any] | None = None,
    column_names: Iterable[Any] | None = None,
    kept: tuple[Names, Names] = (None, None),
    name_rows: bool = True,
) -> Table:
    """A frame, a mapping of columns or a list of labelled rows. Labels must match `kept` names, if as many.

    Rows that need no names are points, which may leave no coordinate out.
    """
    row_index = None
    if labels.is_frame(value):
        row_index, column_index = getattr(value, "index", None) if name_rows else None, value.columns
    elif isinstance(value, Mapping):
        column_index, value = labels.name_tuple(value), labels.side_by_side(argument, value.values())
    else:
        if not (column_names is None or isinstance(column_names, str)):
            column_names = labels.name_tuple(column_names)
        column_index = _labels_of_rows(value, column_names or kept[1])
        dim = len(column_index or value[0])
        value = labels.columns_in_order(argument, value, column_index, dim, 0.0 if name_rows else None)
    array = _numbers(argument, value)
    row_names, rows, row_index = _axis("row_names", row_index, array.shape[0], row_names, kept[0])
    column_names, columns, column_index = _axis(
        "column_names", column_index, array.shape[1], column_names, kept[1]
    )
    matrix = valid.core_matrix(argument, array[rows][:, columns])
    return Table(matrix, row_names, column_names, row_index, column_index)


def square_in_order(argument: str, value: Any, names: Names, dim: int) -> Any:
    """A labelled matrix on the columns, or its diagonal, as a plain one. Anything else is left alone."""
    if not labels.is_frame(value):
        return labels.in_order(argument, value, names, dim, 0.0)
    names = names or labels.names_of_axis(value.columns)
    index = getattr(value, "index", None)
    columns = labels.order_of(argument, value.columns, names)
    rows = columns if labels.names_of_axis(index) is None else labels.order_of(argument, index, names)
    array = np.asarray(value)
    return array[slice(None) if rows is None else rows][:, slice(None) if columns is None else columns]


def _labels_of_rows(rows: Any, known: Any) -> Names:
    """The columns of a list of labelled rows. Mappings give all their keys, in the order of first use."""
    if not isinstance(rows[0], Mapping):
        return labels.names_of_vector(rows[0], len(rows[0]))
    keys = known or dict.fromkeys(key for row in rows if isinstance(row, Mapping) for key in row)
    return labels.name_tuple(keys)


def _numbers(argument: str, value: Any) -> valid.Floats:
    try:
        return valid.real_array(argument, value)
    except TypeError as error:
        if not labels.is_frame(value):
            raise
        cells = np.asarray(value, dtype=object)
        textual = [
            name for name, column in zip(value.columns, cells.T, strict=True) if isinstance(column[0], str)
        ]
        hint = f"; the column {textual[0]!r} holds text, which belongs in the index" if textual else ""
        raise TypeError(f"{error}{hint}") from None
