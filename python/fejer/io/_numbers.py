"""Numbers as files spell them."""

import math
import re
from collections.abc import Iterator

import numpy as np
import scipy.sparse as sp

from fejer._data.validation import Floats
from fejer.io._text import FileError, FilePath

MOST_CELLS = 100_000_000

_FORTRAN = re.compile(r"([+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+))[dD]([+-]?[0-9]+)")
_LOOKALIKES = str.maketrans({"−": "-", "–": "-", "∞": "inf", "\xa0": " ", "\u202f": " "})
_LOOKALIKES |= str.maketrans({"．": ".", "－": "-", "＋": "+"})


def parse_number(text: str) -> float | None:
    """The value of a decimal number, Fortran's 1D3 and "inf" included. None for anything else, NaN too."""
    if not text.isascii():
        text = text.translate(_LOOKALIKES)
    if "_" in text:  # Python alone reads 1_0 as ten
        return None
    try:
        value = float(text)
    except ValueError:
        match = _FORTRAN.fullmatch(text.strip()) if len(text) < 100 else None
        return float(f"{match[1]}e{match[2]}") if match else None
    return None if math.isnan(value) else value


def plain_numbers(texts: list[str]) -> Floats | None:
    """The quick way for many numbers. None unless all are finite and in the usual spelling."""
    try:
        values = np.fromiter(map(float, texts), np.float64, len(texts))
    except ValueError:
        return None
    return values if np.isfinite(values).all() and "_" not in "".join(texts) else None


def spell(value: float) -> str:
    """The shortest text that reads back as the same double."""
    return repr(value).removesuffix(".0")


def dense_rows(path: FilePath, matrix: Floats | sp.csr_array) -> Iterator[Floats]:
    """The rows one by one, for a format that spells out every zero."""
    height, width = matrix.shape
    if height * width > MOST_CELLS:
        cause = (
            f"{height:,} x {width:,} numbers pass this format's limit of {MOST_CELLS:,}; write .npz instead"
        )
        raise FileError(path, None, cause)
    if isinstance(matrix, np.ndarray):
        return iter(matrix)
    step = max(1, 2**18 // width)
    return (row for start in range(0, height, step) for row in matrix[start : start + step].toarray())
