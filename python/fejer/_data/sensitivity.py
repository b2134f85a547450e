"""What an optimal vertex says about changes of the costs and the limits."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from fejer._data import by_name
from fejer._data.basis import Basis
from fejer._data.results import ProgramResult
from fejer._data.validation import Floats, Names, one_of

_BY_COLUMN = ("x", "costs", "reduced_costs", "cost_ranges")
_BY_ROW = ("activities", "slacks", "limits", "shadow_prices", "limit_ranges")
_DEGENERATE = (
    "The optimum is degenerate: a shadow price may hold on one side only, and a range may be\n"
    "narrower than that in which the price or the point stays."
)


def marginals(result: ProgramResult, maximize: bool) -> tuple[Floats, Floats]:
    """Shadow prices and reduced costs: the multipliers as slopes of the objective."""
    sign = 1.0 if maximize else -1.0
    return sign * result.multipliers + 0.0, sign * result.bound_multipliers + 0.0


def _table(header: Sequence[str], names: Names, places: Any, numbers: Sequence[Floats]) -> list[str]:
    titles = [
        name if name and name.isprintable() else repr(name) for name in names or map(str, range(len(places)))
    ]
    cells = [
        titles,
        places.tolist(),
        *([f"{value + 0.0:.7g}" for value in part.tolist()] for part in numbers),
    ]
    columns = []
    for k, (heading, texts) in enumerate(zip(header, cells, strict=True)):
        width, aligned = max(map(len, [heading, *texts])), str.ljust if k < 2 else str.rjust
        columns.append([aligned(text, width) for text in (heading, *texts)])
    return ["  ".join(line) for line in zip(*columns, strict=True)]


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Sensitivity:
    """The sensitivity report of a linear program with m rows and n columns. `print` shows it as two tables.

    A range holds while all other data stay as they are.

    Attributes:
        x, fun, basis: The optimal vertex that the report is of.
        costs: Shape (n,). The program's c.
        reduced_costs: Shape (n,). `c - A.T @ shadow_prices`: the change of `fun` for each unit by which a
            variable is made to rise. Zero for a basic one.
        cost_ranges: Shape (n, 2). The least and greatest cost at which the basis, and so x, stays optimal.
        activities: Shape (m,). `A @ x`.
        slacks: Shape (m,). The distance from the activity to the row's nearer limit.
        limits: Shape (m,). That limit. Infinite for a row that has none.
        shadow_prices: Shape (m,). The change of `fun` for each unit by which that limit rises.
        limit_ranges: Shape (m, 2). The least and the greatest limit at which the basis, and so the shadow
            price, stays. Both limits of an equation move together.
        degenerate: Whether a basic row or column is on a limit, so that the prices may not be the only ones.
        row_names, column_names: The result's, or None.
    """

    x: Floats
    fun: float
    basis: Basis
    costs: Floats
    reduced_costs: Floats
    cost_ranges: Floats
    activities: Floats
    slacks: Floats
    limits: Floats
    shadow_prices: Floats
    limit_ranges: Floats
    degenerate: bool
    row_names: Names = None
    column_names: Names = None

    def _named(self, field: str) -> tuple[Floats, Names]:
        one_of("field", field, (*_BY_COLUMN, *_BY_ROW))
        return getattr(self, field), self.row_names if field in _BY_ROW else self.column_names

    def by_name(self, field: str = "shadow_prices") -> dict[Any, Any]:
        """A field as a dict from the names, or else the numbers, of its rows or columns. Ranges are pairs."""
        values, names = self._named(field)
        found = by_name.as_dict(values.T, names)
        return found if values.ndim == 1 else {name: tuple(pair.tolist()) for name, pair in found.items()}

    def to_pandas(self, field: str = "shadow_prices") -> Any:
        """The same as a Series, or for ranges as a DataFrame with the columns `low` and `high`."""
        values, names = self._named(field)
        labelled = by_name.as_labelled(values.T, names, field, ["low", "high"])
        return labelled if values.ndim == 1 else labelled.T

    def __str__(self) -> str:
        columns = _table(
            ("column", "basis", "value", "reduced cost", "cost", "from", "to"),
            self.column_names,
            self.basis.columns,
            (self.x, self.reduced_costs, self.costs, *self.cost_ranges.T),
        )
        rows = _table(
            ("row", "basis", "activity", "slack", "shadow price", "limit", "from", "to"),
            self.row_names,
            self.basis.rows,
            (self.activities, self.slacks, self.shadow_prices, self.limits, *self.limit_ranges.T),
        )
        parts = [f"objective {self.fun + 0.0:.10g}", "\n".join(columns), "\n".join(rows)]
        return "\n\n".join([*parts, _DEGENERATE] if self.degenerate else parts)

    def __repr__(self) -> str:
        return (
            f"<Sensitivity: {len(self.activities):,} rows, {len(self.x):,} columns; print it for the report>"
        )
