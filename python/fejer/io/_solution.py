"""The .sol file: the objective in a comment, and a line with each variable's name and value."""

from fejer._data.results import ProgramResult
from fejer.io._aliases import Aliases
from fejer.io._atomic import atomic_text
from fejer.io._mps_writer import fitted_name
from fejer.io._numbers import spell
from fejer.io._text import FilePath

FORMAT_VERSION = 1


def _fitted(name: str) -> str:
    """As in an MPS file that we write, so that the two go together. A leading # would begin a comment."""
    return "_" * name.startswith("#") + fitted_name(name)


def write_solution(path: FilePath, result: ProgramResult) -> None:
    columns = Aliases("column", result.column_names, len(result.x), _fitted)
    comments = [
        f"Objective value = {spell(result.fun + 0.0)}",
        f"fejer solution format {FORMAT_VERSION}, status {result.status}",
        *columns.notes,
    ]
    with atomic_text(path) as file:
        file.writelines(f"# {comment}\n" for comment in comments)
        values = zip(columns.names, result.x.tolist(), strict=True)
        file.writelines(f"{name} {spell(value + 0.0)}\n" for name, value in values)
