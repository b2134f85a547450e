"""The layout of an MPS file: its sections, and the fields of its lines in free and in fixed form."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from fejer.io._text import FileError, FilePath, quoted, warn

INFINITE = 1e30  # a limit of this size or more stands for infinity
NOTE = "* fejer: "  # begins the comments that hold what MPS itself cannot

_REFUSED = {
    "QCMATRIX": "quadratic constraints",
    "CSECTION": "cones",
    "SOS": "special ordered sets",
    "SETS": "special ordered sets",
    "INDICATORS": "indicator constraints",
    "GENCONS": "general constraints",
    "PWLOBJ": "a piecewise-linear objective",
}
ROW_SECTIONS = ("ROWS", "LAZYCONS", "DELAYEDROWS", "USERCUTS", "MODELCUTS")
QUADRATIC_SECTIONS = ("QUADOBJ", "QUADS", "QMATRIX", "QSECTION")
_SENSE_SECTIONS = ("OBJSENSE", "OBJSENS", "OBJSEN")
_PREAMBLE = ("NAME", *_SENSE_SECTIONS, "OBJNAME", "REFROW")
KEYWORDS = (
    *_PREAMBLE,
    *ROW_SECTIONS,
    "COLUMNS",
    "RHS",
    "RANGES",
    "BOUNDS",
    "ENDATA",
    *QUADRATIC_SECTIONS,
    *_REFUSED,
)
# The look-ahead turns most data lines away before the keywords are tried one by one.
_HEADER = re.compile(
    rf"\n([^\S\n]*+)(?=[A-Z]{{3}})({'|'.join(KEYWORDS)})(?!\S)([^\n]*)", re.IGNORECASE | re.ASCII
)
_CHUNK = 1 << 16
_FIELDS = ((1, 3), (4, 12), (14, 22), (24, 36), (39, 47), (49, 61))
_GAPS = ((0, 1), (3, 4), (12, 14), (22, 24), (36, 39), (47, 49), (61, 72))


@dataclass(frozen=True)
class Section:
    """A header and the lines below it, which are `text[start:end]`."""

    keyword: str
    argument: str  # the rest of the header's line
    line: int
    text: str
    start: int
    end: int

    def chunks(self) -> Iterator[tuple[int, str]]:
        """Runs of whole lines, each with the number of its first. Short runs keep memory low."""
        start, line = self.start, self.line + 1
        while start < self.end:
            end = self.text.find("\n", start + _CHUNK, self.end)
            chunk = self.text[start : self.end if end < 0 else end]
            yield line, chunk
            start, line = start + len(chunk) + 1, line + chunk.count("\n") + 1


def _is_header(keyword: str, indented: bool, rest: list[str], in_preamble: bool) -> bool:
    """Rows and columns may be named like sections, but a line of data always has more fields."""
    if not rest or (in_preamble and keyword in _PREAMBLE):
        return True
    if rest[0][0] in "$*" and (not indented or len(rest) == 1):
        return True
    if keyword in _SENSE_SECTIONS:
        return len(rest) == 1 and rest[0].isalpha()
    return not indented and (
        keyword == "CSECTION"
        or (keyword in ("QSECTION", "QCMATRIX") and len(rest) == 1)
        or (len(rest) == 1 and rest[0][0].isalpha())
    )


def split_sections(path: FilePath, text: str) -> list[Section]:
    """The sections up to ENDATA. Refuses a file that is cut off, or that holds what fejer lacks."""
    text = "\n" + text
    headers: list[tuple[str, int, re.Match[str]]] = []
    line, counted, in_preamble = 0, 0, True
    for match in _HEADER.finditer(text):
        keyword = match[2].upper()
        if _is_header(keyword, bool(match[1]), match[3].split(None, 2), in_preamble):
            line, counted = line + text.count("\n", counted, match.start() + 1), match.start() + 1
            in_preamble &= keyword in _PREAMBLE
            headers.append((keyword, line, match))
    keywords = [keyword for keyword, _, _ in headers]
    if not keywords:
        raise FileError(path, None, "there is no ROWS section; is this an MPS file?")
    if "ENDATA" not in keywords:
        raise FileError(path, text.rstrip().count("\n"), "the file ends without ENDATA; is it cut off?")
    last = keywords.index("ENDATA")
    for needed in ("ROWS", "COLUMNS"):
        if needed not in keywords[:last]:
            raise FileError(path, None, f"there is no {needed} section")
    appendix = set(keywords[last + 1 :]) - {"NAME", "ENDATA"}  # older programs give Q as a second problem
    holds_q = keywords[-1] == "ENDATA" and appendix and appendix.issubset(QUADRATIC_SECTIONS)
    if last + 1 < len(headers) and not holds_q:
        raise FileError(
            path, headers[last + 1][1], "another section follows ENDATA; a file holds one problem"
        )
    _check_title(path, text[1 : headers[0][2].start()])
    sections = [
        Section(keyword, match[3].strip(), line, text, match.end() + 1, following.start())
        for index, ((keyword, line, match), (_, _, following)) in enumerate(pairwise(headers))
        if index < last or keyword in QUADRATIC_SECTIONS
    ]
    for section in sections:  # some writers give each header that they know, with nothing below it
        if section.keyword in _REFUSED and any(next(free_fields(*chunk), None) for chunk in section.chunks()):
            cause = f"the {section.keyword} section holds {_REFUSED[section.keyword]}, which fejer lacks"
            raise FileError(path, section.line, cause)
    return [section for section in sections if section.keyword not in _REFUSED]


def _check_title(path: FilePath, title: str) -> None:
    if stray := re.search(r"^[^\S\n]*+([^*#\s].*)", title, re.MULTILINE):
        line = title.count("\n", 0, stray.start()) + 1
        warn(path, line, f"{quoted(stray[1])} stands before the first section, and was taken for a title")


def free_fields(first: int, chunk: str) -> Iterator[tuple[int, list[str]]]:
    """The line numbers and fields of the data lines, parted by blanks."""
    for number, line in enumerate(chunk.split("\n"), first):
        fields = line.split()
        if fields and line[0] != "*" and fields[0].strip("*$"):
            yield number, fields


def field_counts(chunk: str) -> NDArray[np.intp] | None:
    """How many fields each line has that is not blank. None if the chunk may hold a comment."""
    if "*" in chunk or "$" in chunk:
        return None
    counts = np.fromiter(map(len, map(str.split, chunk.split("\n"))), np.intp)
    return counts[counts > 0]


def fixed_fields(path: FilePath, first: int, chunk: str) -> Iterator[tuple[int, list[str]]]:
    """The same for fields in the card's fixed columns, where a name may hold blanks."""
    for number, line in enumerate(chunk.split("\n"), first):
        if not line.strip(" \t*$") or line[0] == "*":
            continue
        for start in (14, 39):
            if line[start:].lstrip().startswith("$") and line[start - 2 : start].isspace():
                line = line[:start]
        if "'MARKER'" in line:
            yield number, ["", "'MARKER'", line.split()[-1]]
        elif any(line[start:end].strip() for start, end in _GAPS):
            raise FileError(path, number, "a name with blanks needs fixed form, but this line is not in it")
        else:
            yield number, [field for start, end in _FIELDS if (field := line[start:end].strip())]
