"""Reading lp_solve's own LP format, whose statements end in semicolons."""

import math
import re

from fejer._data.quadratic import Program
from fejer.io._lp_content import COMPARISON, INDEX, LOOKALIKES, NUMBER, LpContent, Term, blanked, sides
from fejer.io._text import FilePath, quoted

_INFINITE = 1e30
_NAME = rf"[^\W\d](?:[^\s+\-*<>=:;,\[(]++|{INDEX}|[\[(])*+"
_COMMENT = re.compile(r"/\*.*?(?:\*/|\Z)|//[^\n]*", re.DOTALL)
_SIGNATURE = re.compile(r"\s*+(?:/[*/]|m(?:ax|in)[a-z]*+\s*+:[^;<>=]*+;)", re.IGNORECASE)
_OPENING = re.compile(r"\s*+(m(?:ax|in))(?:imi[sz]e)?\s*+:", re.IGNORECASE)
_LABEL = re.compile(rf"\s*+({_NAME})\s*+:")
_DECLARATION = re.compile(r"\s*+(int|bin|free|sec|sin|sos[12]?)\s++(?=[^\W\d])", re.IGNORECASE)
_TERM = re.compile(rf"\s*+((?:[+-]\s*+)*+)(?=[\w.])({NUMBER})?+(?:\s*+(?:\*\s*+)?+({_NAME}))?")
_COMPARISON = re.compile(rf"\s*+({COMPARISON})")
_LISTED = re.compile(rf"[\s,]*+({_NAME})")
_SEMICOLON = re.compile(r"\s*+;")
_NOTHING = re.compile(r"\s*+\Z")

_Side = tuple[list[Term], float]  # the terms and the constant on one side of a comparison


def is_lp_solve(text: str) -> bool:
    return _SIGNATURE.match(text) is not None and text.rstrip()[-4:].lower().split() != ["end"]


def parse_lp_solve(path: FilePath, text: str) -> Program:
    text = _COMMENT.sub(blanked, text)
    content = LpContent(path, text if text.isascii() else text.translate(LOOKALIKES), _INFINITE)
    _Parser(content).read()
    return content.program([])


class _Parser:
    def __init__(self, content: LpContent) -> None:
        self.content, self.at = content, 0
        self._rows: dict[str, int] = {}

    def take(self, pattern: re.Pattern[str]) -> re.Match[str] | None:
        if match := pattern.match(self.content.text, self.at):
            self.at = match.end()
        return match

    def read(self) -> None:
        content = self.content
        if (opening := self.take(_OPENING)) is None:  # versions of lp_solve differ on what no sense means
            raise content.unexpected(0, "max: or min:")
        content.maximize = opening[1].lower() == "max"
        terms, content.offset = self._side()
        content.add_terms(terms)
        content.end_objective()
        self._end_statement()
        while not self.take(_NOTHING):
            if declaration := self.take(_DECLARATION):
                self._declare(declaration[1].lower())
            else:
                self._relation()
            self._end_statement()

    def _end_statement(self) -> None:
        if not self.take(_SEMICOLON):
            raise self.content.unexpected(self.at, "a semicolon")

    def _side(self) -> _Side:
        terms, constant = [], 0.0
        while term := self.take(_TERM):
            sign, digits, name = "-" if term[1].count("-") % 2 else "+", term[2] or "", term[3]
            if not digits and not name:
                raise self.content.unexpected(term.start(), "a number or a variable")
            if name and (digits or name.lower() not in ("inf", "infinity")):
                terms.append((sign, digits, name))
            else:
                constant += float(sign + (digits or name))
        if math.isnan(constant):
            raise self.content.fault(self.at, "the constants have no sum")
        return terms, constant

    def _declare(self, kind: str) -> None:
        content = self.content
        if kind not in ("int", "bin", "free"):
            held = "special ordered sets" if kind.startswith("sos") else "semi-continuous variables"
            raise content.fault(self.at, f"the file holds {held}, which fejer lacks")
        while listed := self.take(_LISTED):
            column = content.column(listed[1])
            if kind == "free":
                content.lo.setdefault(column, -math.inf)
            else:
                (content.integers if kind == "int" else content.binaries).add(column)

    def _relation(self) -> None:
        content, label = self.content, self.take(_LABEL)
        name, start = label[1] if label else None, self.at
        parts = [self._side()]
        comparisons: list[str] = []
        bare_left = self.at == start
        while len(comparisons) < 2 and (comparison := self.take(_COMPARISON)):
            comparisons.append(comparison[1])
            start = self.at
            parts.append(self._side())
            if self.at == start:
                raise content.unexpected(self.at, "a number or a variable")
        if not comparisons:
            raise content.unexpected(self.at, "<=, >= or =")
        terms, constant, limits = self._normal_form(parts, comparisons)
        if bare_left and not terms:
            self._limit_row(name or "", limits)
        elif name is None and len(terms) == 1 and (factor := float(terms[0][0] + (terms[0][1] or "1"))):
            self._bound(terms[0][2], factor, constant, limits)
        else:
            self._rows[name or f"R{len(content.lower) + 1}"] = len(content.lower)
            content.add_terms(terms)
            content.end_row(self.at, name or f"R{len(content.lower) + 1}", limits[0], limits[1], constant)

    def _normal_form(
        self, parts: list[_Side], comparisons: list[str]
    ) -> tuple[list[Term], float, list[float | None]]:
        """The terms and the constant that lie between two limits."""
        if len(parts) == 3:
            left, right = sides(comparisons[0], parts[0][1], flipped=True), sides(comparisons[1], parts[2][1])
            if parts[0][0] or parts[2][0] or any(None not in pair for pair in zip(left, right, strict=True)):
                raise self.content.fault(self.at, "a range has a number on each side, and both <= or both >=")
            return *parts[1], [a if b is None else b for a, b in zip(left, right, strict=True)]
        (left_terms, left_constant), (right_terms, right_constant) = parts
        if right_terms and not left_terms:
            return right_terms, right_constant, list(sides(comparisons[0], left_constant, flipped=True))
        moved = [("+" if sign == "-" else "-", digits, name) for sign, digits, name in right_terms]
        return left_terms + moved, left_constant, list(sides(comparisons[0], right_constant))

    def _limit_row(self, name: str, limits: list[float | None]) -> None:
        """A statement such as "row: <= 5" gives an earlier row its other limit."""
        content = self.content
        if (row := self._rows.get(name)) is None:
            raise content.fault(self.at, f"there is no row {quoted(name)} above for this limit")
        for ends, limit in zip((content.lower, content.upper), content.limits(self.at, *limits), strict=True):
            if limit is not None:
                ends[row] = limit

    def _bound(self, name: str, factor: float, constant: float, limits: list[float | None]) -> None:
        """A relation with one term and no label is a bound. Of two on one side, the tighter holds."""
        content, column = self.content, self.content.column(name)
        if not (math.isfinite(factor) and math.isfinite(constant)):
            raise content.fault(self.at, "a coefficient is not finite")
        ends = [
            None if end is None else (end - constant) / factor for end in content.limits(self.at, *limits)
        ]
        lo, hi = ends if factor > 0 else ends[::-1]
        if lo is not None:
            content.lo[column] = max(lo, content.lo.get(column, lo))
        if hi is not None:
            content.hi[column] = min(hi, content.hi.get(column, hi))
