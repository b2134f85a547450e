"""What adding and removing rows or columns needs: which ones, their entries, and their names."""

from collections.abc import Iterable, Mapping
from itertools import count
from typing import Any, TypeAlias

import numpy as np
import scipy.sparse as sp

from fejer._data import labels
from fejer._data import validation as valid
from fejer._data.labels import Names, NameTuple, Places
from fejer._data.validation import Floats

Selection: TypeAlias = int | str | slice | Iterable[Any]


def frozen(values: Floats) -> Floats:
    values.setflags(write=False)
    return values


def appended(old: Floats, new: Floats) -> Floats:
    return frozen(np.concatenate((old, new)))


def remaining(which: Any, names: Names, size: int) -> Places:
    """The places that are left without those chosen."""
    return np.flatnonzero(~labels.chosen("which", which, names, size))


def new_lines(A: Any, names: Names, size: int, by_rows: bool) -> tuple[Any, Names]:
    """New rows or columns that cross an axis with these names, as a plain matrix, and their own labels."""
    own: Names = None
    if labels.is_frame(A):
        index = getattr(A, "index", None)
        along, across = (index, A.columns) if by_rows else (A.columns, index)
        own, order = labels.names_of_axis(along), labels.order_of("A", across, names)
        A = A if order is None else np.asarray(A).take(order, axis=int(by_rows))
    elif labels.has_labelled_rows(A):
        lines = valid.real_array("A", labels.columns_in_order("A", A, names, size, 0.0))
        A = lines if by_rows else lines.T
    elif labels.is_labelled(A):
        title = None if isinstance(A, Mapping) else A.name
        own, A = (title,) if isinstance(title, str) else None, labels.in_order("A", A, names, size, 0.0)
    if not sp.issparse(A):
        A = valid.real_array("A", A)
    if A.ndim == 1:
        A = A.reshape((1, -1) if by_rows else (-1, 1))
    if A.ndim == 2 and A.shape[by_rows] != size:
        raise ValueError(f"A must have {size} {'columns' if by_rows else 'rows'}, not {A.shape[by_rows]}")
    return A, own


def _made_up(prefix: str, first: int, size: int, taken: NameTuple) -> tuple[str, ...]:
    free = (name for k in count(first) if (name := f"{prefix}{k}") not in taken.places)
    return tuple(next(free) for _ in range(size))


def names_joined(old: Names, old_size: int, new: Names, new_size: int, prefix: str) -> Names:
    """If only one part has names, the other's are made up from their places."""
    if old is None and new is None:
        return None
    if new is None:
        new = _made_up(prefix, old_size, new_size, labels.name_tuple(old or ()))
    elif old is None:
        old = _made_up(prefix, 0, old_size, labels.name_tuple(new))
    if len(fresh := set(new)) < len(new) or not fresh.isdisjoint(old or ()):
        places = NameTuple((old or ()) + new).places
        repeated = sorted(name for name in fresh if places[name] < 0)
        raise ValueError(f"names must be new and distinct; repeated: {labels.listed(repeated)}")
    return NameTuple((old or ()) + new)
