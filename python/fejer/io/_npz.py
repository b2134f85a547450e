"""Our own format: NumPy arrays in a zip archive, which hold any problem exactly. Nothing is pickled."""

import json
import math
import os
import zipfile
from collections.abc import Callable
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from fejer._data.hull import Hull
from fejer.io._atomic import atomic_bytes
from fejer.io._members import Arrays, Problem, members_of, problem_from
from fejer.io._text import EXPANSION_ALLOWANCE, MOST_DIMENSION, MOST_EXPANSION, FileError, FilePath, quoted


def write_npz(problem: Problem, path: FilePath) -> None:
    arrays = members_of(problem)
    if "names" in arrays:
        arrays["names"] = json.dumps(
            arrays["names"]
        ).encode()  # an array of text pads every name to the longest
    with atomic_bytes(path) as file:
        np.savez(file, **arrays)


def _all_members(path: FilePath, archive: zipfile.ZipFile) -> tuple[Arrays, slice]:
    arrays = {m.filename.removesuffix(".npy"): member_array(path, archive, m) for m in archive.infolist()}
    return arrays, slice(None)


def read_npz(
    path: FilePath,
    members: Callable[[FilePath, zipfile.ZipFile], tuple[Arrays, slice]] = _all_members,
    hull: Any = Hull,
) -> Problem:
    """`members` may read only a run of the rows, and says which. `hull` takes the arguments of a `Hull`."""
    with open(path, "rb") as file:
        limit = max(EXPANSION_ALLOWANCE, MOST_EXPANSION * os.fstat(file.fileno()).st_size)
        try:
            with zipfile.ZipFile(file) as archive:
                if sum(member.file_size for member in archive.infolist()) > limit:
                    raise FileError(path, None, f"the file unpacks to more than the limit of {limit:,} bytes")
                arrays, rows = members(path, archive)
        except (FileError, MemoryError):
            raise
        except Exception as error:  # zipfile and NumPy have a dozen kinds of error for a damaged file
            raise FileError(
                path, None, f"the file is cut off, damaged or not an .npz archive ({error})"
            ) from None
    if "format_version" not in arrays:
        raise FileError(path, None, "there is no format_version; only .npz files from fejer.write are read")
    try:
        names = json.loads(arrays["names"].item()) if "names" in arrays else {}
    except (ValueError, TypeError, RecursionError) as error:
        raise FileError(path, None, f"the member 'names' is not JSON ({error})") from None
    if isinstance(names, dict) and isinstance(names.get("rows"), list):
        names["rows"] = names["rows"][rows]
    return problem_from(path, arrays, names, hull)


def member_header(
    path: FilePath, stream: IO[bytes], member: zipfile.ZipInfo
) -> tuple[tuple[int, ...], bool, np.dtype[Any]]:
    """The shape, the order and the type, once they are known to claim no more than is there."""
    first_version = npy.read_magic(stream) == (1, 0)
    shape, by_columns, dtype = (npy.read_array_header_1_0 if first_version else npy.read_array_header_2_0)(
        stream
    )
    if dtype.hasobject:
        raise FileError(path, None, f"{quoted(member.filename)} holds pickled objects, which could run code")
    if max(shape, default=0) > MOST_DIMENSION and 0 in shape:
        raise FileError(
            path,
            None,
            f"{quoted(member.filename)} passes the limit of {MOST_DIMENSION:,} rows or columns",
        )
    if math.prod(shape) * max(1, dtype.itemsize) != member.file_size - stream.tell():
        raise FileError(path, None, f"{quoted(member.filename)} claims the shape {shape}, unlike its size")
    return shape, by_columns, dtype


def member_array(path: FilePath, archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> NDArray[Any]:
    with archive.open(member) as stream:
        member_header(path, stream, member)
        stream.seek(0)
        return npy.read_array(stream, allow_pickle=False)
