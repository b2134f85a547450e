"""CPLEX's LP format, parsed by HiGHS. Whatever HiGHS would leave out is an error here."""

import re
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse as sp

from fejer._data.polyhedron import Polyhedron
from fejer._data.program import LinearProgram
from fejer.io._mps_layout import INFINITE
from fejer.io._text import FileError, FilePath, warn

_COMMENT = re.compile(r"\\\*[^\\]*\*\\|\\.*")
# 2d1 may mean 2 times d1, but not before a variable or after a comparison.
_MANTISSA = r"(?<![\w.])([0-9]++\.?[0-9]*+|\.[0-9]++)[dD]"
_FORTRAN = (
    re.compile(_MANTISSA + r"(?=[+-]?[0-9]+[ \t]+[^\W\d])"),
    re.compile(r"([<=>][ \t]*[+-]?[0-9.]+)[dD](?=[+-]?[0-9]+[ \t]*$)", re.MULTILINE),
)
_SETTINGS = {
    "log_to_console": False,
    "small_matrix_value": 1e-12,  # the least that HiGHS allows
    "large_matrix_value": np.inf,
    "infinite_cost": np.inf,
    "infinite_bound": INFINITE,
}


def parse_lp(path: FilePath, text: str) -> LinearProgram:
    try:
        import highspy
    except ImportError as error:
        raise ImportError(
            'reading .lp files needs highspy: pip install highspy, or install fejer with its "lp" extra'
        ) from error
    text = _COMMENT.sub(lambda comment: "\n" * comment[0].count("\n"), text).rstrip()
    if text[-4:].lower().split() != ["end"]:
        raise FileError(path, text.count("\n") + 1, "the file does not close with End; is it cut off?")
    for pattern in _FORTRAN:
        text = pattern.sub(r"\1e", text)
    highs: Any = highspy.Highs()  # type: ignore[no-untyped-call, unused-ignore]
    with tempfile.TemporaryDirectory() as folder:  # HiGHS reads only from a file, and only plain text
        copy, log = Path(folder, "program.lp"), Path(folder, "log")
        copy.write_text(text + "\n", encoding="utf-8")
        for name, value in {**_SETTINGS, "log_file": str(log)}.items():
            highs.setOptionValue(name, value)
        status = highs.readModel(str(copy))
        highs.setOptionValue("log_file", "")
        _judge_log(path, log.read_text(encoding="utf-8", errors="replace").replace(str(copy), "the file"))
    if status == highspy.HighsStatus.kError:
        raise FileError(path, None, "this is not a valid LP file")
    if highs.getHessianNumNz() > 0:
        raise FileError(path, None, "the file holds a quadratic objective, which fejer lacks")
    return _program(path, highs.getLp())


def _judge_log(path: FilePath, log: str) -> None:
    for kind, cause, line in re.findall(r"^(ERROR|WARNING): *(.*)(?:\n *--> the file:([0-9]+))?", log, re.M):
        place = int(line) if line else None
        if "ignor" in cause:
            raise FileError(path, place, f"the LP reader would change the problem: {cause}")
        if "not shown" in cause:
            raise FileError(path, None, f"{cause}, and may hide a change; mend those that were")
        if kind == "ERROR":
            raise FileError(path, place, cause)
        warn(path, place, cause)


def _program(path: FilePath, lp: Any) -> LinearProgram:
    kinds = [kind.name for kind in lp.integrality_]
    if any("Semi" in kind for kind in kinds):
        raise FileError(path, None, "the file holds a semi-continuous variable, which fejer lacks")
    if lp.num_col_ == 0:
        raise FileError(path, None, "the file has no variables")
    entries = lp.a_matrix_.value_, lp.a_matrix_.index_, lp.a_matrix_.start_
    shape = lp.num_row_, lp.num_col_
    P = Polyhedron(
        sp.csc_array(entries, shape=shape, dtype=np.float64) if lp.num_row_ else np.zeros(shape),
        lp.row_upper_,
        lower=lp.row_lower_,
        bounds=(lp.col_lower_, lp.col_upper_),
        row_names=[name or f"R{index}" for index, name in enumerate(lp.row_names_)] or None,
        column_names=lp.col_names_,
    )
    program = LinearProgram(lp.col_cost_, P, maximize=lp.sense_.name == "kMaximize", offset=lp.offset_)
    if integers := kinds.count("kInteger"):
        warn(path, None, f"{integers} integer columns were relaxed to real ones")
    return program
