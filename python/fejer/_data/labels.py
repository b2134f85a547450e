"""Matches Series, DataFrames and mappings to names. pandas is recognised, and never imported."""

import sys
import unicodedata
import warnings
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from numbers import Integral
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Names: TypeAlias = tuple[str, ...] | None
Places: TypeAlias = NDArray[np.intp]

_MOST_LISTED = 8


class NameTuple(tuple[str, ...]):
    """Names that are known to be strings. `source` is the pandas index that they came from, if any."""

    source: Any = None

    @cached_property
    def places(self) -> dict[str, int]:
        """The place of each name, or -1 for one that occurs twice."""
        places = dict(zip(self, range(len(self)), strict=True))
        if len(places) < len(self):
            places |= {name: -1 for name, count in Counter(self).items() if count > 1}
        return places

    def __reduce__(self) -> tuple[Any, ...]:
        return tuple, (tuple(self),)  # so that a pickle needs no pandas


def name_tuple(labels: Iterable[Any]) -> NameTuple:
    if isinstance(labels, NameTuple):
        return labels
    names = NameTuple(map(str, labels))
    if hasattr(labels, "get_loc"):
        names.source = labels
    return names


def taken(names: Names, places: Places) -> Names:
    if names is None:
        return None
    kept = NameTuple(map(names.__getitem__, places.tolist()))
    if (source := getattr(names, "source", None)) is not None:
        kept.source = source[places]
    return kept


def listed(names: Sequence[Any]) -> str:
    rest = f" and {len(names) - _MOST_LISTED:,} more" if len(names) > _MOST_LISTED else ""
    return ", ".join(map(repr, names[:_MOST_LISTED])) + rest


def warn(message: str, kind: type[Warning] = UserWarning) -> None:
    """Warns at the line of the first caller outside the package."""
    frame, level = sys._getframe(), 1
    while frame.f_back is not None and frame.f_globals.get("__name__", "").startswith("fejer."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, kind, stacklevel=level)


def is_frame(value: object) -> bool:
    return hasattr(type(value), "columns")


def is_series(value: object) -> bool:
    return hasattr(type(value), "iloc") and not is_frame(value)


def _is_numbered(index: Any) -> bool:
    return getattr(getattr(index, "dtype", None), "kind", "O") in "iu"


def _is_default(index: Any) -> bool:
    """The 0, 1, 2 … that pandas gives where there are no labels."""
    return index is None or (_is_numbered(index) and np.array_equal(index, np.arange(len(index))))


def _is_shuffled_default(index: Any) -> bool:
    return _is_numbered(index) and not _is_default(index) and _is_default(index.sort_values())


def _index_of_vector(value: Any) -> Any:
    """The labels of a Series, or of a frame with one row or one column."""
    if is_series(value):
        return value.index
    if is_frame(value) and 1 in value.shape:
        return getattr(value, "index", None) if value.shape[1] == 1 else value.columns
    return None


def names_of_axis(index: Any) -> Names:
    return None if _is_default(index) else name_tuple(index)


def names_of_vector(value: Any, size: int) -> Names:
    """The names that a vector gives to an axis that has none."""
    if isinstance(value, Mapping):
        named = len(value) == size and not all(isinstance(key, Integral) for key in value)
        return name_tuple(value) if named else None
    index = _index_of_vector(value)
    return (
        None if index is None or len(index) != size or _is_shuffled_default(index) else names_of_axis(index)
    )


def _caseless(names: Iterable[str]) -> NameTuple:
    return NameTuple(unicodedata.normalize("NFD", name).casefold() for name in names)


def permutation(given: Sequence[str], wanted: Sequence[str]) -> Places | None:
    """Where each wanted name is among those given, if they are the same names but for case."""
    if len(given) != len(wanted):
        return None
    for spelling in (name_tuple, _caseless):
        places = spelling(given).places
        order = [places.get(name, -1) for name in spelling(wanted)]
        if -1 not in order and len(set(order)) == len(order):
            return np.array(order, np.intp)
    return None


def mismatch(argument: str, given: Sequence[str], wanted: Sequence[str]) -> ValueError:
    ours, theirs = dict.fromkeys(given), dict.fromkeys(wanted)
    faults = {
        "unknown": [name for name in ours if name not in theirs],
        "missing": [name for name in theirs if name not in ours],
        "repeated": [name for name, count in (Counter(given) | Counter(wanted)).items() if count > 1],
    }
    causes = "; ".join(f"{fault}: {listed(names)}" for fault, names in faults.items() if names)
    return ValueError(f"the labels of {argument} do not match the names; {causes}")


def difference(first: Names, second: Names) -> str:
    """A clause for an error, with the names that only one side has."""
    lone = sorted(set(first) ^ set(second)) if first and second else []
    return f"; only one has {listed(lone)}" if lone else ""


def order_of(argument: str, index: Any, names: Names) -> Places | None:
    """Where each name is in a pandas index; None if the values are to be taken as they stand."""
    if index is None:
        return None
    if names is None:
        if _is_shuffled_default(index):
            warn(
                f"{argument} is numbered out of order, but was taken as it stands, since there are no names "
                "to match; say which is meant with sort_index() or to_numpy()"
            )
        return None
    source = getattr(names, "source", None)
    if (source is not None and source.equals(index)) or (given := name_tuple(index)) == names:
        return None
    if (order := permutation(given, names)) is not None:
        return order
    # What a filter leaves of a table's row numbers labels nothing, unless the names are numbers too.
    if _is_default(index) or (_is_numbered(index) and not any(map(str.isdecimal, names))):
        return None
    raise mismatch(argument, given, names)


def places_of(argument: str, keys: Iterable[Any], names: Names, size: int, by_place: bool) -> list[int]:
    """The places of names. A whole number is a place if `by_place`, or if there are no names."""
    known = {} if names is None else name_tuple(names).places
    places, unknown = [], []
    for key in keys:
        if isinstance(key, bool | np.bool_) or (isinstance(key, float) and str(key) not in known):
            raise TypeError(f"{argument} must hold numbers or names, not {key!r}")
        if isinstance(key, Integral) and (by_place or names is None):
            if not -size <= int(key) < size:
                raise ValueError(f"{argument} has the number {key}, but there are only {size}")
            places.append(int(key) % size)
        elif (place := known.get(str(key))) is None:
            unknown.append(key)
        elif place < 0:
            raise ValueError(f"{argument} has the name {key!r}, which more than one bears")
        else:
            places.append(place)
    if unknown:
        present = f"the names are {listed(names)}" if names else "there are no names to match"
        raise ValueError(
            f"{argument} has the unknown name{'s' * (len(unknown) > 1)} {listed(unknown)}; {present}"
        )
    return places


def _from_mapping(argument: str, value: Mapping[Any, Any], names: Names, size: int, rest: Any) -> list[Any]:
    places = places_of(argument, value, names, size, by_place=False)
    if len(set(places)) < len(places):
        raise ValueError(f"{argument} has two keys for one name")
    if rest is None and len(places) < size:
        every = names or tuple(map(str, range(size)))
        raise mismatch(argument, [every[place] for place in places], every)
    values: list[Any] = np.broadcast_to(rest, size).tolist()
    for place, item in zip(places, value.values(), strict=True):
        values[place] = item
    return values


def _values(value: Any, order: Places | None) -> Any:
    values = np.asarray(value).ravel()
    values = values if order is None else values[order]
    return values.tolist() if values.dtype.kind == "O" else values


def in_order(argument: str, value: Any, names: Names, size: int, rest: Any = None) -> Any:
    """A labelled vector as a plain one in the order of the names. Anything else comes back as it is.

    A mapping may leave names out if `rest`, a number or a vector, stands in for them.
    """
    if isinstance(value, Mapping):
        return _from_mapping(argument, value, names, size, rest)
    index = _index_of_vector(value)
    return value if index is None else _values(value, order_of(argument, index, names))


def chosen(argument: str, which: Any, names: Names, size: int) -> NDArray[np.bool_]:
    """The mask for a number or a name, several of them, a slice, or a mask that may have labels."""
    mask = np.zeros(size, bool)
    if isinstance(which, slice):
        mask[which] = True
        return mask
    if is_series(which) and which.dtype.kind == "b":
        which = in_order(argument, which, names, size)
    keys = [which] if isinstance(which, str) or not np.iterable(which) else list(which)
    if keys and all(isinstance(key, bool | np.bool_) for key in keys):
        if len(keys) != size:
            raise ValueError(f"{argument}, as a mask, must have {size} entries, not {len(keys)}")
        return np.array(keys, bool)
    mask[places_of(argument, keys, names, size, by_place=True)] = True
    return mask


def beside(value: Any, index: Any) -> Any:
    """A vector with just the labels of a frame's axis as a plain one, whatever that axis is then named."""
    own = _index_of_vector(value)
    if own is None or index is None or _is_default(index) != (_is_default(own) or _is_shuffled_default(own)):
        return value
    order = permutation(name_tuple(own), name_tuple(index))
    return value if order is None else _values(value, order)


def is_labelled(value: object) -> bool:
    return isinstance(value, Mapping) or is_series(value)


def has_labelled_rows(value: Any) -> bool:
    return isinstance(value, list | tuple) and len(value) > 0 and is_labelled(value[0])


def has_named_columns(value: Any) -> bool:
    return (
        isinstance(value, Mapping) and len(value) > 0 and all(np.ndim(item) == 1 for item in value.values())
    )


def side_by_side(argument: str, columns: Iterable[Any]) -> NDArray[Any]:
    """Columns as a matrix. Series among them are aligned with the first."""
    first, *others = columns
    names = names_of_vector(first, len(first))
    others = [
        in_order(argument, beside(other, _index_of_vector(first)), names, len(first)) for other in others
    ]
    if any(len(other) != len(first) for other in others):
        raise ValueError(f"{argument} is ragged: its columns differ in length")
    return np.array([np.asarray(first), *others]).T


def names_of_points(value: Any, dim: int) -> Names:
    if is_frame(value):
        return names_of_axis(value.columns)
    return names_of_vector(value[0] if has_labelled_rows(value) else value, dim)


def columns_in_order(argument: str, value: Any, names: Names, dim: int, rest: Any = None) -> Any:
    """The same as `in_order`, for one vector or for rows of them."""
    if is_frame(value):
        order = order_of(argument, value.columns, names)
        return value if order is None else np.asarray(value)[:, order]
    if has_labelled_rows(value):
        names = names or names_of_vector(value[0], dim)
        return [in_order(f"{argument}[{k}]", row, names, dim, rest) for k, row in enumerate(value)]
    ordered = in_order(argument, value, names, dim, rest)
    return side_by_side(argument, ordered) if rest is None and has_named_columns(value) else ordered


def order_between(argument: str, given: Names, wanted: Names) -> Places | None:
    """How to reorder the columns of one set to those of another; None if they are to stand."""
    if given is None or wanted is None or given is wanted or given == wanted:
        return None
    if (order := permutation(given, wanted)) is not None:
        return None if (order == np.arange(len(order))).all() else order
    from_pandas = any(getattr(names, "source", None) is not None for names in (given, wanted))
    if from_pandas or not set(given).isdisjoint(wanted):
        raise mismatch(argument, given, wanted)
    # Two writers of files may each have made up their own.
    warn(
        f"the columns of {argument} were matched by position, since its names ({listed(given)}) "
        f"are none of the others ({listed(wanted)})"
    )
    return None


def reordering(given: Names, wanted: Names) -> Places | None:
    """The order for names that are the wanted ones in other places; otherwise None."""
    if given is None or wanted is None or given is wanted or given == wanted:
        return None
    return permutation(given, wanted)


def order_or_renaming(argument: str, given: Names, wanted: Names) -> Places | None:
    """The same, where other names replace the given ones, unless one would pass to another's numbers."""
    order = reordering(given, wanted)
    if order is None and given and wanted and given is not wanted and len(given) == len(wanted):
        changed = [pair for pair in zip(given, wanted, strict=True) if pair[0] != pair[1]]
        if not {old for old, _ in changed}.isdisjoint(new for _, new in changed):
            raise mismatch(argument, given, wanted)
    return order


def carried_over(values: Any, given: Names, wanted: Names, size: int, default: float) -> Any:
    """Values for an axis that has changed, of which each name that stays keeps its own."""
    known = dict(zip(given or (), values.tolist(), strict=False))
    return [known.get(name, default) for name in wanted] if wanted else np.full(size, default)
