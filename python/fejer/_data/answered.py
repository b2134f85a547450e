"""A problem in the order of the rows and columns of a result that is said to answer it."""

from typing import Any

from fejer._data import labels
from fejer._data.hull import Hull, matched
from fejer._data.labels import Names
from fejer._data.polyhedron import Polyhedron
from fejer._data.results import ProjectionResult, SeparationResult
from fejer._data.stack import Polyhedra


def _in_order(argument: str, given: Any, rows: Names, columns: Names) -> Any:
    """What is no set or program, or has another dimension, is left for the caller to refuse."""
    body = getattr(given, "polyhedron", given)
    if not isinstance(body, Polyhedron | Polyhedra | Hull):
        return given
    moved = matched(argument, body, columns) if columns and len(columns) == body.dim else body
    if isinstance(moved, Polyhedron) and (order := labels.reordering(moved.row_names, rows)) is not None:
        moved = moved._take_rows(order)
    return given if moved is body else moved if body is given else given.replace(polyhedron=moved)


def as_answered(result: Any, problem: tuple[Any, ...]) -> tuple[Any, ...]:
    """`problem` is (P, y), (M, N) or (lp,)."""
    rows, columns = result.row_names, result.column_names
    if isinstance(result, SeparationResult):
        return tuple(_in_order(*side, columns) for side in zip("MN", problem, rows, strict=True))
    if not isinstance(result, ProjectionResult):
        return (_in_order("lp", problem[0], rows, columns),)
    P, y = problem
    names = columns or getattr(P, "column_names", None)
    return _in_order("P", P, rows, columns), labels.columns_in_order("y", y, names, result.x.shape[-1])
