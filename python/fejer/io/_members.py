"""A problem as named arrays, which is what our .npz and JSON files hold."""

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from fejer._data.hull import Hull
from fejer._data.polyhedron import Polyhedron
from fejer._data.program import LinearProgram
from fejer._data.quadratic import Program, QuadraticProgram
from fejer._data.validation import Floats
from fejer.io._text import MOST_DIMENSION, FileError, FilePath, quoted

Problem = Polyhedron | Program | Hull
Arrays = dict[str, NDArray[Any]]

FORMAT_VERSION = 1
_KINDS = ("hull", "polyhedron", "program", "quadratic program")


def _matrix_members(name: str, matrix: Floats | sp.csr_array) -> dict[str, Any]:
    if isinstance(matrix, np.ndarray):
        return {name: matrix}
    parts = {
        "data": matrix.data,
        "indices": matrix.indices,
        "indptr": matrix.indptr,
        "width": matrix.shape[1],
    }
    return {f"{name}_{part}": value for part, value in parts.items()}


def members_of(problem: Problem) -> dict[str, Any]:
    members: dict[str, Any] = {"format_version": FORMAT_VERSION}
    if isinstance(problem, Hull):
        members |= {"kind": "hull", **_matrix_members("points", problem.points)}
        if problem.column_names is not None:
            members["names"] = {"columns": problem.column_names}
        return members if problem.cap is None else members | {"cap": problem.cap}
    P = problem if isinstance(problem, Polyhedron) else problem.polyhedron
    members |= {"kind": "polyhedron", "names": {"rows": P.row_names, "columns": P.column_names}}
    members |= {
        "lower": P.lower,
        "upper": P.upper,
        "lo": P.bounds[0],
        "hi": P.bounds[1],
        **_matrix_members("A", P.A),
    }
    if not isinstance(problem, Polyhedron):
        members |= {"kind": "program", "c": problem.c, "maximize": problem.maximize, "offset": problem.offset}
        members["names"]["program"] = problem.name
    if isinstance(problem, QuadraticProgram):
        members |= {"kind": "quadratic program", **_matrix_members("Q", problem.Q)}
    return members


def problem_from(path: FilePath, arrays: Arrays, names: object, hull: Any = Hull) -> Problem:
    version = arrays["format_version"]
    if version.shape != () or version.item() != FORMAT_VERSION:
        cause = f"its format version is {quoted(str(version))}, and this fejer reads version {FORMAT_VERSION}"
        raise FileError(path, None, cause)
    if not isinstance(names, dict):
        raise FileError(path, None, "the member 'names' must be an object")
    try:
        return _problem(arrays, names, hull)
    except KeyError as error:
        raise FileError(path, None, f"the member {error} is missing") from None
    except (ValueError, TypeError) as error:
        raise FileError(path, None, str(error)) from None


def _matrix(name: str, arrays: Arrays) -> Floats | sp.csr_array:
    if name in arrays or f"{name}_data" not in arrays:
        return arrays[name]
    indices, starts, width = (arrays[f"{name}_{part}"] for part in ("indices", "indptr", "width"))
    if width.shape != () or width.dtype.kind != "i" or not 0 < width <= MOST_DIMENSION:
        raise ValueError(f"{name}_width must be a whole number within the limit of {MOST_DIMENSION:,}")
    # SciPy's kernels trust these, and would read outside the arrays.
    whole = starts.dtype.kind == "i" and (indices.dtype.kind == "i" or indices.size == 0)
    if not (whole and indices.ndim == starts.ndim == 1 and starts.size):
        raise ValueError(f"{name}_indices and {name}_indptr must be lists of integers")
    if starts[0] != 0 or starts[-1] != indices.size or (starts[1:] < starts[:-1]).any():
        raise ValueError(f"{name}_indptr must rise from 0 to the number of entries")
    if ((indices < 0) | (indices >= width)).any():
        raise ValueError(f"{name}_indices must lie in 0 to {width - 1}")
    entries = arrays[f"{name}_data"], indices if indices.size else starts[:0], starts
    return sp.csr_array(entries, shape=(starts.size - 1, int(width)))


def _problem(arrays: Arrays, names: dict[str, Any], hull: Callable[..., Hull]) -> Problem:
    kind = arrays["kind"].item()
    if kind not in _KINDS:
        raise ValueError(f"kind must be one of {', '.join(_KINDS)}, not {quoted(str(kind))}")
    if kind == "hull":
        cap = arrays["cap"].item() if "cap" in arrays else None
        return hull(_matrix("points", arrays), cap, names.get("columns"))
    A, lo, hi = _matrix("A", arrays), arrays["lo"], arrays["hi"]
    if A.shape == (0,):  # JSON's [] has no width
        A = np.empty((0, lo.size))
    if (
        A.ndim != 2 or not lo.shape == hi.shape == A.shape[1:]
    ):  # one bound for all would let a small file cost much
        raise ValueError(
            f"A has the shape {A.shape}, and lo and hi must have a limit for each of its columns"
        )
    P = Polyhedron(
        A,
        arrays["upper"],
        lower=arrays["lower"],
        bounds=(lo, hi),
        row_names=names.get("rows"),
        column_names=names.get("columns"),
    )
    if kind == "polyhedron":
        return P
    rest = arrays["c"], P, arrays["maximize"].item(), arrays["offset"].item(), names.get("program")
    if not isinstance(rest[-1], str | None):
        raise ValueError("the program's name must be text")
    return LinearProgram(*rest) if kind == "program" else QuadraticProgram(_matrix("Q", arrays), *rest)
