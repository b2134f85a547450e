"""Our own format: NumPy arrays in a zip archive, which hold any problem exactly. Nothing is pickled."""

import json
import math
import os
import zipfile
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.lib import format as npy
from numpy.typing import NDArray

from fejer._data.hull import Hull
from fejer._data.polyhedron import Polyhedron
from fejer._data.program import LinearProgram
from fejer._data.validation import Floats
from fejer.io._atomic import atomic_bytes
from fejer.io._text import EXPANSION_ALLOWANCE, MOST_DIMENSION, MOST_EXPANSION, FileError, FilePath, quoted

FORMAT_VERSION = 1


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


def write_npz(problem: Polyhedron | LinearProgram | Hull, path: FilePath) -> None:
    arrays: dict[str, Any] = {"format_version": FORMAT_VERSION}
    if isinstance(problem, Hull):
        arrays |= {"kind": "hull", **_matrix_members("points", problem.points)}
        if problem.cap is not None:
            arrays["cap"] = problem.cap
    else:
        P = problem if isinstance(problem, Polyhedron) else problem.polyhedron
        arrays |= {
            "kind": "polyhedron",
            "lower": P.lower,
            "upper": P.upper,
            "lo": P.bounds[0],
            "hi": P.bounds[1],
        }
        arrays |= _matrix_members("A", P.A)
        names: dict[str, object] = {"rows": P.row_names, "columns": P.column_names}
        if isinstance(problem, LinearProgram):
            arrays |= {
                "kind": "program",
                "c": problem.c,
                "maximize": problem.maximize,
                "offset": problem.offset,
            }
            names["program"] = problem.name
        arrays["names"] = json.dumps(names).encode()  # an array of text pads every name to the longest
    with atomic_bytes(path) as file:
        np.savez(file, **arrays)


def read_npz(path: FilePath) -> Polyhedron | LinearProgram | Hull:
    with open(path, "rb") as file:
        limit = max(EXPANSION_ALLOWANCE, MOST_EXPANSION * os.fstat(file.fileno()).st_size)
        try:
            with zipfile.ZipFile(file) as archive:
                if sum(member.file_size for member in archive.infolist()) > limit:
                    raise FileError(path, None, f"the file unpacks to more than the limit of {limit:,} bytes")
                arrays = {
                    m.filename.removesuffix(".npy"): _array(path, archive, m) for m in archive.infolist()
                }
        except (FileError, MemoryError):
            raise
        except Exception as error:  # zipfile and NumPy have a dozen kinds of error for a damaged file
            raise FileError(
                path, None, f"the file is cut off, damaged or not an .npz archive ({error})"
            ) from None
    if "format_version" not in arrays:
        raise FileError(path, None, "there is no format_version; only .npz files from fejer.write are read")
    version = arrays["format_version"]
    if version.shape != () or version.item() != FORMAT_VERSION:
        cause = f"its format version is {quoted(str(version))}, and this fejer reads version {FORMAT_VERSION}"
        raise FileError(path, None, cause)
    try:
        return _problem(arrays)
    except KeyError as error:
        raise FileError(path, None, f"the member {error} is missing") from None
    except (ValueError, TypeError, RecursionError) as error:
        raise FileError(path, None, str(error)) from None


def _array(path: FilePath, archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> NDArray[Any]:
    """One member, once its header is known to claim no more than is there."""
    with archive.open(member) as stream:
        first_version = npy.read_magic(stream) == (1, 0)
        shape, _, dtype = (npy.read_array_header_1_0 if first_version else npy.read_array_header_2_0)(stream)
        if dtype.hasobject:
            raise FileError(
                path, None, f"{quoted(member.filename)} holds pickled objects, which could run code"
            )
        if max(shape, default=0) > MOST_DIMENSION and 0 in shape:
            raise FileError(
                path,
                None,
                f"{quoted(member.filename)} passes the limit of {MOST_DIMENSION:,} rows or columns",
            )
        if math.prod(shape) * max(1, dtype.itemsize) != member.file_size - stream.tell():
            raise FileError(
                path, None, f"{quoted(member.filename)} claims the shape {shape}, unlike its size"
            )
        stream.seek(0)
        return npy.read_array(stream, allow_pickle=False)


def _matrix(name: str, arrays: dict[str, NDArray[Any]]) -> Floats | sp.csr_array:
    if name in arrays:
        return arrays[name]
    indices, starts, width = (arrays[f"{name}_{part}"] for part in ("indices", "indptr", "width"))
    if width.shape != () or width.dtype.kind != "i" or not 0 < width <= MOST_DIMENSION:
        raise ValueError(f"{name}_width must be a whole number within the limit of {MOST_DIMENSION:,}")
    # SciPy's kernels trust these, and would read outside the arrays.
    if not (
        indices.dtype.kind == starts.dtype.kind == "i" and indices.ndim == starts.ndim == 1 and starts.size
    ):
        raise ValueError(f"{name}_indices and {name}_indptr must be lists of integers")
    if starts[0] != 0 or starts[-1] != indices.size or (starts[1:] < starts[:-1]).any():
        raise ValueError(f"{name}_indptr must rise from 0 to the number of entries")
    if ((indices < 0) | (indices >= width)).any():
        raise ValueError(f"{name}_indices must lie in 0 to {width - 1}")
    return sp.csr_array((arrays[f"{name}_data"], indices, starts), shape=(starts.size - 1, int(width)))


def _problem(arrays: dict[str, NDArray[Any]]) -> Polyhedron | LinearProgram | Hull:
    kind = arrays["kind"].item()
    if kind == "hull":
        return Hull(_matrix("points", arrays), cap=arrays["cap"].item() if "cap" in arrays else None)
    if kind not in ("polyhedron", "program"):
        raise ValueError(f"kind must be hull, polyhedron or program, not {quoted(str(kind))}")
    names = json.loads(arrays["names"].item())
    P = Polyhedron(
        _matrix("A", arrays),
        arrays["upper"],
        lower=arrays["lower"],
        bounds=(arrays["lo"], arrays["hi"]),
        row_names=names["rows"],
        column_names=names["columns"],
    )
    if kind == "polyhedron":
        return P
    maximize, offset = arrays["maximize"].item(), arrays["offset"].item()
    return LinearProgram(arrays["c"], P, maximize=maximize, offset=offset, name=names["program"])
