"""Reading CPLEX's LP format, as CPLEX, Gurobi, Xpress, HiGHS, GLPK, JuMP, PuLP and Pyomo write it."""

import math
import re

from fejer._data.quadratic import Program
from fejer.io._aliases import notes_in
from fejer.io._lp_content import COMPARISON, INDEX, LOOKALIKES, NUMBER, LpContent, blanked, sides
from fejer.io._text import FilePath

INFINITE = 1e20  # a limit of this size or more stands for infinity, as in CPLEX
NOTE = "\\ fejer: "  # begins the comments that hold what the format itself cannot

_SECTIONS = {  # of two headers that begin alike, the longer comes first
    "general constraints": r"general\s+constraints?|gen\s+cons|gencons",
    "rows": r"subject\s*to|such\s+that|s\.t\.?|st\.?",
    "lazy rows": r"lazy\s+constraints(?:[ \t]+[123](?=[ \t]*\n))?|delayed\s+rows",
    "cuts": r"user\s+cuts|model\s+cuts",
    "bounds": r"bounds?",
    "integers": r"generals?|gens?|integers?|ints?",
    "binaries": r"binary|binaries|bins?",
    "semi-continuous variables": r"semi[- ]continuous|semi[- ]integers?|semis?",
    "special ordered sets": r"sos[12]?",
    "a piecewise-linear objective": r"pwlobj|pwl",
    "end": r"end",
}
SENSE = r"m(?:ax|in)(?:imi[sz]e|imum)?"
KEYWORD = "|".join(_SECTIONS.values())

_LETTER = r"[^\s+\-*^<>=:\[\]\\(]"
_NAME = rf"(?:(?![0-9.,;/)]){_LETTER}|\([^\s()<>=+*-]*+\))(?:{_LETTER}++|{INDEX}|\()*+"
_LIMIT = rf"([+-]?+)\s*+({NUMBER}|(?i:inf(?:inity)?)(?!{_LETTER}))"
_COEFFICIENT = rf"(?:({NUMBER})\s*+(?:\*\s*+)?+)?+"
# A variable may be named like a section, but no header is followed by these.
_HEADER = rf"(?i:{KEYWORD})(?=\s|\Z)(?!\s*+[:<>=*^]|[ \t]++(?i:free)\b)"

_COMMENT = re.compile(r"\\\*[^\\]*\*\\|\\.*")
_GLPK_CONSTANT = re.compile(rf"^\\\* constant term = (-?{NUMBER}) \*\\", re.MULTILINE)
# 2d1 may mean 2 times d1, but not before a variable or after a comparison.
_FORTRAN = (
    re.compile(r"(?<![\w.])([0-9]++\.?[0-9]*+|\.[0-9]++)[dD](?=[+-]?[0-9]+[ \t]+[^\W\d])"),
    re.compile(r"([<=>][ \t]*[+-]?[0-9.]+)[dD](?=[+-]?[0-9]+[ \t]*$)", re.MULTILINE),
)
_OPENING = re.compile(
    rf"\s*+(?:problem\s++\S++\s++)?({SENSE})(?:[ \t]*:|(?=\s))([ \t]+multi-objectives)?", re.I
)
_SECTION = re.compile(
    rf"\s*+({_HEADER})(?:[ \t]*:(?=\s*\n))?|\s*+((?i:{_SECTIONS['rows']}|bounds))[ \t]*:(?=[ \t]*\n)"
)
_LINE_SECTION = re.compile(rf"\n[^\S\n]*+(?:{_HEADER}|(?i:{_SECTIONS['rows']})[ \t]*:[ \t]*\n)")
_ANY_SECTION = re.compile(rf"\s{_HEADER}")
_LABEL = re.compile(rf"\s*+((?:[^\s<>=:\[(]++|{INDEX}|\()++)\s*+::?")
_TERM = re.compile(rf"\s*+([+-]?+)\s*+{_COEFFICIENT}({_NAME})")
_PLAIN = rf"\s*+(?:{NUMBER}\s*+)?+{_NAME}(?!\s*+[*^])"
_FIRST_TERMS = re.compile(rf"\s*+[+-]?+{_PLAIN}(?:\s*+[+-]{_PLAIN}){{0,4000}}+")
_MORE_TERMS = re.compile(rf"(?:\s*+[+-]{_PLAIN}){{1,4000}}+")
_ANY_TERM = re.compile(
    rf"\s*+((?:[+-]\s*+)*+)(?:(\[)|{_COEFFICIENT}({_NAME})(?:\s*+(\^)\s*+2(?![0-9.])|\s*+\*\s*+({_NAME}))?|({NUMBER}))"
)
_CLOSING = re.compile(rf"\s*+\](?:\s*+/\s*+({NUMBER}))?")
_LEFT_LIMIT = re.compile(rf"\s*+{_LIMIT}\s*+({COMPARISON})")
_RIGHT_LIMIT = re.compile(rf"\s*+({COMPARISON})\s*+{_LIMIT}")
_COMPARISON = re.compile(rf"\s*+(?:{COMPARISON})")
_LONE_NUMBER = re.compile(rf"[^\S\n]*+([+-]?+)[^\S\n]*+({NUMBER})[^\S\n]*+\n(?!\s*+[<>=+-])")
_STATEMENT_END = re.compile(
    rf"[^\S\n]*+(?:\n|\Z)|\s++(?:{_HEADER}|\S++\s++(?i:free)\b|(?![+-])[^\n<>=]*+[<>=])"
)
_UP_TO_A_MARK = re.compile(r"[^<>=]{100,200000}+")  # a short row is read as quickly term by term
_BARE_SIGN = re.compile(r"(?<=[+-])(?=[^\W\d])")
_PLAIN_BOUND = re.compile(rf"\s*+(?:(-?{NUMBER}) <= )?+({_NAME}) (<=|>=) (-?{NUMBER})[ \t]*+(?=\n)")
_WORD = re.compile(rf"\s*+({_NAME})")
_FREE = re.compile(r"\s++free(?!\S)", re.IGNORECASE)
_IMPLIES = re.compile(r"\s*+<?->")
_SIGN = re.compile(r"\s*+[+-]")
_BLANK = re.compile(r"\s*+")

Limits = tuple[float | None, float | None]


def parse_lp(path: FilePath, text: str) -> Program:
    bare = _COMMENT.sub(blanked, text)
    if not bare.isascii():
        bare = bare.translate(LOOKALIKES)
    if re.search(r"[dD](?<=[0-9.].)[+-]?[0-9]", bare):
        for pattern in _FORTRAN:
            bare = pattern.sub(r"\1e", bare)
    content = LpContent(path, bare, INFINITE)
    _Parser(content).read()
    if constant := _GLPK_CONSTANT.search(text):
        content.offset += float(constant[1])
    return content.program(notes_in(text, NOTE) if NOTE in text else [])


class _Parser:
    """Reads from `at` on. Runs of plain terms, which are most of a file, are taken in bulk."""

    def __init__(self, content: LpContent) -> None:
        self.content, self.text, self.at, self.end = content, content.text, 0, len(content.text)

    def take(self, pattern: re.Pattern[str]) -> re.Match[str] | None:
        if match := pattern.match(self.text, self.at, self.end):
            self.at = match.end()
        return match

    def sees(self, pattern: re.Pattern[str]) -> bool:
        return pattern.match(self.text, self.at, self.end) is not None

    def read(self) -> None:
        content = self.content
        if (opening := self.take(_OPENING)) is None:
            raise content.unexpected(0, "Minimize or Maximize")
        if self.text.rstrip()[-4:].lower().split() != ["end"]:
            raise content.fault(len(self.text.rstrip()), "the file does not close with End; is it cut off?")
        if opening[2]:
            raise content.fault(opening.end(), "the file holds several objectives, which fejer lacks")
        content.maximize = opening[1].lower().startswith("max")
        self._objective()
        section = self._section()
        if section is None:
            raise content.unexpected(self.at, "+, - or Subject To")
        while section != "end":
            while (following := self._section()) is None:
                self._statement(section)
            section = following
        if self.text[self.at :].strip():
            raise content.unexpected(self.at, "nothing after End")

    def _section(self) -> str | None:
        if (match := _SECTION.match(self.text, self.at)) is None:
            return None
        header = match[1] or match[2]
        section = next(
            name for name, words in _SECTIONS.items() if re.fullmatch(words, header, re.IGNORECASE)
        )
        if section not in ("rows", "bounds") and re.match(
            r"[ \t]*[+-]", self.text[match.end() : match.end() + 80]
        ):
            return None  # a row that begins with a variable such as "bin"
        self.at = match.end()
        return section

    def _statement(self, section: str) -> None:
        content = self.content
        if section in ("rows", "lazy rows"):
            self._row()
        elif section == "cuts":  # only hints: read them into nothing
            self.content = LpContent(content.path, self.text, INFINITE)
            self._row()
            self.content = content
        elif section == "bounds":
            self._bound()
        elif section in ("integers", "binaries"):
            (content.integers if section == "integers" else content.binaries).add(self._variable())
        else:
            self.take(_BLANK)
            raise content.fault(self.at, f"the file holds {section}, which fejer lacks")

    def _objective_end(self) -> int:
        """Where the next section begins: at the start of a line, unless the whole file is on few lines."""
        for pattern in (_LINE_SECTION, _ANY_SECTION):
            for found in pattern.finditer(self.text, self.at):
                before = self.text[max(0, found.start() - 80) : found.start()].rstrip()
                if not before.endswith(("+", "-", "*")):
                    if pattern is _ANY_SECTION or not re.compile("[<>=]").search(
                        self.text, self.at, found.start()
                    ):
                        return found.start()
                    break
        return self.end

    def _objective(self) -> None:
        self.end = self._objective_end()
        self.take(_LABEL)
        self.content.offset = self._expression(is_objective=True)
        self.content.end_objective()
        self.end = len(self.text)

    def _expression(self, is_objective: bool = False) -> float:
        """Adds the terms to the content, and returns the sum of the constants."""
        constant, first = 0.0, True
        while True:
            if run := self.take(_FIRST_TERMS if first else _MORE_TERMS):
                self.content.add_terms(_TERM.findall(self.text, *run.span()))
            elif (first or self.sees(_SIGN)) and (term := self.take(_ANY_TERM)):
                signs, bracket, digits, name, squared, other, number = term.groups()
                sign = "-" if signs.count("-") % 2 else "+"
                if number:
                    constant += float(sign + number)
                elif not (bracket or squared or other):
                    self.content.add_terms([(sign, digits or "", name)])
                elif not is_objective:
                    raise self.content.fault(
                        term.end(), "the file holds quadratic constraints, which fejer lacks"
                    )
                elif bracket:
                    self._bracket(float(sign + "1"))
                else:
                    self._add_product(term, float(sign + (digits or "1")))
            else:
                return constant
            first = False

    def _take_spaced_terms(self) -> bool:
        """Takes all the terms up to the comparison if blanks part their words, as programs write them."""
        found = _UP_TO_A_MARK.match(self.text, self.at)
        if found is None or not self.text.startswith(("<", ">", "="), found.end()):
            return False
        terms = found[0].lstrip()
        terms = (terms if terms.startswith(("+", "-")) else "+" + terms).replace("+ ", "+").replace("- ", "-")
        taken = self.content.add_known_terms(terms.split())
        if taken or self.content.add_known_terms(_BARE_SIGN.sub("1 ", terms).split()):
            self.at = found.end()
            return True
        return False

    def _add_product(self, term: re.Match[str], value: float) -> None:
        if not math.isfinite(value):
            raise self.content.fault(term.end(), "a coefficient is not finite")
        column = self.content.column
        self.content.products.append((column(term[4]), column(term[6] or term[4]), value))

    def _bracket(self, factor: float) -> None:
        terms: list[re.Match[str]] = []
        while (closing := self.take(_CLOSING)) is None:
            term = _ANY_TERM.match(self.text, self.at, self.end)
            if term is None or not (term[5] or term[6]) or (terms and not term[1]):
                raise self.content.unexpected(self.at, "+ x ^ 2, + x * y or ]")
            terms.append(term)
            self.at = term.end()
        if not 0 < (divisor := float(closing[1] or 1)) < math.inf:
            raise self.content.fault(self.at, f"the quadratic terms are divided by {divisor:g}")
        for term in terms:
            self._add_product(term, (-1) ** term[1].count("-") * factor * float(term[3] or 1) / divisor)

    def _limits(self, left: re.Match[str] | None) -> Limits:
        """What the comparison on the left, which was read, and that on the right, if any, come to."""
        right = self.take(_RIGHT_LIMIT)
        if right is None and self.take(_COMPARISON):
            raise self.content.unexpected(self.at, "one number on the right; variables belong on the left")
        if left is None and right is None:
            raise self.content.unexpected(self.at, "+, -, <=, >= or =")
        lower, upper = sides(right[1], float(right[2] + right[3])) if right else (None, None)
        if left is not None:
            low, up = sides(left[3], float(left[1] + left[2]), flipped=True)
            if None not in (low, lower) or None not in (up, upper):
                raise self.content.fault(self.at, "two comparisons in one row must both be <=, or both >=")
            lower, upper = lower if low is None else low, upper if up is None else up
        if not self.sees(_STATEMENT_END):
            if self.sees(_IMPLIES):
                raise self.content.fault(self.at, "the file holds indicator constraints, which fejer lacks")
            raise self.content.unexpected(self.at, "the end of the line; a limit is one number")
        return lower, upper

    def _row(self) -> None:
        label, left = self.take(_LABEL), self.take(_LEFT_LIMIT)
        if left and (lone := self.take(_LONE_NUMBER)):  # a row without variables, such as 0 <= 5
            constant, limits = float(left[1] + left[2]), sides(left[3], float(lone[1] + lone[2]))
        else:
            constant = 0.0 if self._take_spaced_terms() else self._expression()
            limits = self._limits(left)
        self.content.end_row(self.at - 1, label[1] if label else None, *limits, constant)

    def _variable(self) -> int:
        if (word := self.take(_WORD)) is None:
            raise self.content.unexpected(self.at, "a variable")
        return self.content.column(word[1])

    def _take_plain_bounds(self) -> bool:
        content, start = self.content, self.at
        while line := _PLAIN_BOUND.match(self.text, self.at):
            lower, name, comparison, limit = line.groups()
            lo, value = float(lower or 0), float(limit)
            if max(abs(lo), abs(value)) >= INFINITE or (lower and comparison == ">="):
                break
            column, self.at = content.column(name), line.end()
            (content.hi if comparison == "<=" else content.lo)[column] = value
            if lower:
                content.lo[column] = lo
        return self.at > start

    def _bound(self) -> None:
        if self._take_plain_bounds():
            return
        left, column = self.take(_LEFT_LIMIT), self._variable()
        limits = (-math.inf, math.inf) if left is None and self.take(_FREE) else self._limits(left)
        for bounds, limit in zip(
            (self.content.lo, self.content.hi), self.content.limits(self.at, *limits), strict=True
        ):
            if limit is not None:
                bounds[column] = limit
