"""Numbers as files spell them."""

import math
import re

_FORTRAN = re.compile(r"([+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+))[dD]([+-]?[0-9]+)")
_LOOKALIKES = str.maketrans({"−": "-", "–": "-", "∞": "inf", "\xa0": " ", "\u202f": " "})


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


def spell(value: float) -> str:
    """The shortest text that reads back as the same double."""
    return repr(value).removesuffix(".0")
