"""Single limits of a polyhedron, as explanations and repairs name them."""

from typing import Any

from fejer._data.polyhedron import Polyhedron
from fejer._data.validation import Floats


def as_changes(P: Polyhedron, lower: Floats, upper: Floats) -> dict[str, Any]:
    """The keywords of `replace` for limits in the order of `all_limits`."""
    m = len(P.upper)
    return {"lower": lower[:m], "upper": upper[:m], "bounds": (lower[m:], upper[m:])}


def limit_fields(P: Polyhedron, position: int, side: str) -> dict[str, Any]:
    """The fields of the `Limit` at this position of `all_limits`."""
    m = len(P.upper)
    if position < m:
        kind, index, names, values = "row", int(position), P.row_names, (P.lower, P.upper)
    else:
        kind, index, names, values = "bound", int(position - m), P.column_names, P.bounds
    name = names[index] if names else None
    value = float(values[side == "upper"][index])
    return {"kind": kind, "index": index, "name": name, "side": side, "value": value}
