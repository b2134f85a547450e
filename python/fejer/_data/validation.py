"""Checks on arrays and numbers from the caller. Each error names the argument and the place."""

import math
import sys
from collections.abc import Collection, Iterable, Mapping
from numbers import Integral, Real
from typing import Any, TypeAlias, cast

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike, NDArray

from fejer._core import linalg
from fejer._core.data import dense_copy, frozen_copy
from fejer._core.data import plain_limits as plain_limits
from fejer._data import labels
from fejer._data.labels import Names as Names

Floats: TypeAlias = NDArray[np.float64]
MatrixLike: TypeAlias = ArrayLike | sp.sparray | sp.spmatrix
VectorLike: TypeAlias = ArrayLike | Mapping[Any, Any]

LARGEST = sys.float_info.max
MOST_INDICES = 2**30  # rows, columns and sparse entries are counted in 32 bits, with room to join two sets
_FLOAT = np.dtype(np.float64)


def _place(name: str, shape: tuple[int, ...], flat: int) -> str:
    return f"{name}[{', '.join(map(str, np.unravel_index(flat, shape)))}]" if shape else name


def _refuse_non_real(name: str, array: NDArray[Any]) -> None:
    for flat, item in enumerate(array.ravel().tolist()):
        if isinstance(item, complex) and item.imag == 0:
            continue
        try:
            float(None if isinstance(item, str | bytes) else item)  # type: ignore[arg-type]
        except (TypeError, ValueError, OverflowError):
            kind = "complex" if isinstance(item, complex) else "not a real number"
            raise TypeError(f"{_place(name, array.shape, flat)} is {kind}: {item!r}") from None


def real_array(name: str, value: Any) -> Floats:
    """`value` as float64, which may share its memory."""
    if type(value) is np.ndarray and value.dtype is _FLOAT:
        return value
    if type(value) is not list and sp.issparse(value):
        value = cast(sp.csr_array, value).toarray()
    elif isinstance(value, np.ndarray) and np.ma.is_masked(value):
        mask = np.ma.getmaskarray(value)
        raise ValueError(f"{_place(name, mask.shape, int(mask.argmax()))} is masked")
    try:
        array = np.asarray(value)
    except ValueError:
        raise ValueError(f"{name} is ragged: its rows differ in length") from None
    if array.dtype.kind not in "biuf":
        _refuse_non_real(name, np.asarray(value, dtype=object))
        if array.dtype.kind != "O":
            raise TypeError(f"{name} must hold real numbers, not {array.dtype}")
    return array.astype(np.float64, copy=False)


def require_within(
    name: str, array: Floats, least: float = -LARGEST, most: float = LARGEST, names: Names = None
) -> None:
    """Refuses NaN, and by default both infinities."""
    flat = linalg.first_outside(array, least, most)
    if flat >= 0:
        value = array.flat[flat]
        place = f"{name}[{names[flat]!r}]" if names else _place(name, array.shape, flat)
        raise ValueError(f"{place} is {'NaN' if math.isnan(value) else value}")


def frozen_vector(
    name: str, value: object, size: int, least: float = -LARGEST, most: float = LARGEST, names: Names = None
) -> Floats:
    """A read-only copy of `size` numbers. A scalar is repeated, and a single row or column is flattened."""
    if (vector := frozen_copy(value, size, least, most)) is not None:
        return vector
    array = real_array(name, value)
    if array.shape == (size,):
        vector = array.copy()
    elif array.ndim == 0:
        require_within(name, array, least, most)
        vector = np.full(size, array)
    elif array.shape in ((size, 1), (1, size)):
        vector = array.flatten()
    else:
        raise ValueError(f"{name} must have shape ({size},), not {array.shape}")
    require_within(name, vector, least, most, names)
    vector.setflags(write=False)
    return vector


def named_vector(name: str, value: object, size: int, names: Names, rest: Any = None) -> Floats:
    """A frozen vector in the order of the names. `rest` stands in for those that a mapping leaves out."""
    if (vector := frozen_copy(value, size, -LARGEST, LARGEST)) is not None:
        return vector
    ordered = labels.in_order(name, value, names, size, rest)
    return frozen_vector(name, ordered, size, names=None if ordered is value else names)


def limits(
    name: str, value: object, size: int, absent: float, names: Names = None, rest: Floats | None = None
) -> Floats:
    """Limits on one side; `absent` is the infinity that None stands for, and by default a missing key too."""
    ordered = labels.in_order(name, value, names, size, absent if rest is None else rest)
    shown = None if ordered is value else names
    if ordered is None:
        ordered = absent
    elif isinstance(ordered, (list, tuple)) and any(item is None for item in ordered):
        ordered = [absent if item is None else item for item in ordered]
    least, most = (-LARGEST, absent) if absent > 0 else (absent, LARGEST)
    return frozen_vector(name, ordered, size, least, most, shown)


def points(name: str, value: Any, dim: int, names: Names = None) -> Floats:
    """One point of shape (dim,), or rows of points, with their coordinates in the order of the names."""
    if type(value) is not np.ndarray:
        if type(value) is list and (point := frozen_copy(value, dim, -LARGEST, LARGEST)) is not None:
            return point
        value = labels.columns_in_order(name, value, names, dim)
    array = real_array(name, value)
    if array.ndim == 0 and dim == 1:
        array = array.reshape(1)
    if array.ndim not in (1, 2) or array.shape[-1] != dim:
        raise ValueError(f"{name} must have shape ({dim},) or (k, {dim}), not {array.shape}")
    require_within(name, array)
    return array


def names(name: str, value: Iterable[Any] | None, size: int) -> Names:
    if value is None:
        return None
    if isinstance(value, str):
        raise TypeError(f"{name} must be a sequence of strings, not one string")
    given = labels.name_tuple(value)
    if len(given) != size:
        raise ValueError(f"{name} must have {size} entries, not {len(given)}")
    return given


def _check_shape(name: str, shape: tuple[int, ...]) -> None:
    if len(shape) != 2:
        raise ValueError(f"{name} must have two dimensions, not shape {shape}")
    if shape[1] == 0:
        raise ValueError(f"{name} has no columns")
    if max(shape) > MOST_INDICES:
        raise ValueError(f"{name} has shape {shape}; the limit is {MOST_INDICES:,} rows and columns")


def _sparse_matrix(name: str, value: Any) -> linalg.Matrix:
    if value.nnz > MOST_INDICES:
        raise ValueError(f"{name} has {value.nnz:,} entries; the limit is {MOST_INDICES:,}")
    if value.dtype.kind == "c":
        entries = value.tocoo()
        for k in np.flatnonzero(entries.data.imag)[:1]:
            raise TypeError(f"{name}[{entries.row[k]}, {entries.col[k]}] is complex: {entries.data[k]}")
        raise TypeError(f"{name} must hold real numbers, not {value.dtype}")
    if value.dtype != _FLOAT:
        # Before any repeated entries are summed, which a narrow type would overflow.
        value = value.copy() if hasattr(value, "indices") else value.tocoo(copy=True)
        value.data = value.data.astype(np.float64)
    rows = value.tocsr()
    try:
        return linalg.sparse(rows.shape[1], rows.indptr, rows.indices, rows.data)
    except ValueError:
        pass  # unsorted or repeated indices, most likely
    try:
        rows = sp.csr_array((rows.data, rows.indices, rows.indptr), shape=rows.shape, copy=True)
        rows.check_format(full_check=True)
    except ValueError as error:
        raise ValueError(f"{name} is not a well-formed sparse matrix: {error}") from None
    rows.sum_duplicates()
    return linalg.sparse(rows.shape[1], rows.indptr, rows.indices, rows.data)


def as_array(matrix: linalg.Matrix) -> Floats | sp.csr_array:
    """A read-only view of the core's matrix."""
    parts: Any = matrix.arrays()
    view: Floats | sp.csr_array = parts[0] if len(parts) == 1 else sp.csr_array(parts, shape=matrix.shape)
    return view


def core_matrix(name: str, value: MatrixLike) -> linalg.Matrix:
    """The core's own copy of a dense or sparse matrix of finite numbers."""
    if (matrix := dense_copy(value)) is not None:
        return matrix
    if sp.issparse(value):
        _check_shape(name, value.shape)
        matrix = _sparse_matrix(name, value)
    else:
        array = real_array(name, value)
        if array is not value and (matrix := dense_copy(array)) is not None:
            return matrix
        _check_shape(name, array.shape)
        matrix = linalg.dense(array)
    return with_finite_norms(name, matrix)


def with_finite_norms(name: str, matrix: linalg.Matrix) -> linalg.Matrix:
    row = linalg.first_outside(matrix.row_norms(), 0, LARGEST)
    if row >= 0:
        entries = sp.coo_array(as_array(matrix)[[row]])
        for k in np.flatnonzero(~np.isfinite(entries.data))[:1]:
            found = "NaN" if np.isnan(entries.data[k]) else entries.data[k]
            raise ValueError(f"{name}[{row}, {entries.col[k]}] is {found}")
        raise ValueError(f"row {row} of {name} is too large: its norm overflows")
    return matrix


def positive_number(name: str, value: object, *, allow_zero: bool = False) -> float:
    if type(value) is not float and (isinstance(value, bool) or not isinstance(value, Real)):
        raise TypeError(f"{name} must be a number, not {type(value).__name__}")
    number = float(value)
    if not (number > 0 or (allow_zero and number == 0)):
        raise ValueError(f"{name} must be {'zero or more' if allow_zero else 'positive'}, not {value}")
    return number


def whole_number(name: str, value: object, *, least: int = 1) -> int:
    if type(value) is not int and (isinstance(value, bool) or not isinstance(value, Integral)):
        raise TypeError(f"{name} must be a whole number, not {value!r}")
    if int(value) < least:
        raise ValueError(f"{name} must be at least {least}, not {value}")
    return int(value)


def one_of(name: str, value: object, choices: Collection[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}")
    return value
