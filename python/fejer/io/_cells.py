"""What one cell of a table holds: a number, a quantity with its unit, a word, or nothing."""

import re
import unicodedata
from decimal import Decimal
from typing import NamedTuple

from fejer.io._numbers import parse_number

TRUTH = "true or false"  # the unit of a cell that says yes or no

_MISSING = frozenset(["", "na", "n/a", "#n/a", "nan", "null", "?", "-"])
_TRUTHS = {
    **dict.fromkeys(("true", "yes", "wahr", "vrai", "истина"), "1"),
    **dict.fromkeys(("false", "no", "falsch", "faux", "ложь"), "0"),
}
_GROUPED = {
    ".": re.compile(r"[+-]?[1-9][0-9]{0,2}(?:[,'’ \xa0\u202f][0-9]{3})+(?:\.[0-9]*)?"),
    ",": re.compile(r"[+-]?[1-9][0-9]{0,2}(?:[.'’ \xa0\u202f][0-9]{3})+(?:,[0-9]*)?"),
}
_NOT_DIGITS = {".": re.compile(r"[^0-9.+-]"), ",": re.compile(r"[^0-9,+-]")}
_CURRENCY = r"[A-Z]{0,2}[$£¥€₩₹₽₺₴]|USD|EUR|GBP|CHF|JPY|CNY|RUB|CAD|AUD|INR|SEK|NOK|DKK|PLN|kr\.?|zł|Rs\.?"
# Without a blank before it, only a known unit counts: 1st, 2b and 3M are names.
_ATTACHED = r"[%‰°][CF]?|[kmcµμn]?(?:g|m|s|l|W|Wh|Hz|Pa)[²³23]?|[kKMGT]B|min|h|lbs?|oz|ft|in|px"
_QUANTITY = re.compile(
    rf"(?P<sign>[+-]?)\s*(?P<before>{_CURRENCY})?\s*"
    r"(?P<digits>[+-]?[.,]?[0-9](?:[0-9.,'’\s]*[0-9])?(?:[eE][+-]?[0-9]+)?)"
    rf"(?P<after>\s*(?:{_CURRENCY}|{_ATTACHED})|\s+[^\W\d_]\S{{0,11}})?"
)
_UNIT = re.compile(rf"\[[^\d].*\]|\([^\d].*\)|(?:{_CURRENCY}|{_ATTACHED})(?:/\w+)?")
_OWED = re.compile(r"\(([0-9.,][^()]*)\)|([0-9.,][^-]*)-")
_LONGEST_QUANTITY = 60


class Quantity(NamedTuple):
    digits: str
    unit: str


def caseless(name: str) -> str:
    """Equal for names that differ in case, or in whether an accent is a character of its own."""
    return unicodedata.normalize("NFD", name).casefold()


def value_of(cell: str, decimal: str) -> float | None:
    """The number in a cell, given the decimal mark. Thousands may be grouped."""
    cell = cell.strip().replace("−", "-")
    if _GROUPED[decimal].fullmatch(cell):
        cell = _NOT_DIGITS[decimal].sub("", cell)
    if decimal == ",":
        return None if "." in cell else parse_number(cell.replace(",", "."))
    return parse_number(cell)


def is_number(cell: str) -> bool:
    return value_of(cell, ".") is not None or value_of(cell, ",") is not None


def is_missing(cell: str) -> bool:
    return cell.strip().lower() in _MISSING


def quantity(cell: str) -> Quantity | None:
    """The parts of $5, 5%, 5 kg, True, or an accountant's ($5). None for a bare number, and for a word."""
    cell = cell.strip().replace("−", "-")
    if len(cell) > _LONGEST_QUANTITY:
        return None
    if (truth := _TRUTHS.get(cell.lower())) is not None:
        return Quantity(truth, TRUTH)
    owed = cell.startswith("(") and cell.endswith(")")
    if (match := _QUANTITY.fullmatch(cell[1:-1] if owed else cell)) is None:
        return None
    digits = "-" * owed + match["sign"] + match["digits"]
    unit = " ".join(part.strip() for part in (match["before"], match["after"]) if part)
    return Quantity(digits, unit) if unit and is_number(digits) else None


def is_amount(cell: str) -> bool:
    return is_number(cell) or quantity(cell) is not None


def is_word(cell: str) -> bool:
    return not is_missing(cell) and not is_amount(cell)


def is_unit(cell: str) -> bool:
    return _UNIT.fullmatch(cell.strip()) is not None


def minus_first(cell: str) -> str:
    """An accountant's (5) or 5- as -5."""
    match = _OWED.fullmatch(cell.strip())
    return "-" + (match[1] or match[2]) if match else cell


def hundredth(value: float) -> float:
    """Rounded once, so that 1.1% is the double 0.011."""
    return float(Decimal(repr(value)).scaleb(-2))
