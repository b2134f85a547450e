"""What projection, separation and linear programming return."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from fejer._data import by_name
from fejer._data import validation as valid
from fejer._data.basis import Basis
from fejer._data.status import Result, Status
from fejer._data.validation import Floats, MatrixLike, Names


def _rows_or_point(points: Any, dim: int, names: Names) -> Any:
    shape: Any = getattr(points, "shape", ())
    if not (len(shape) == 2 and bool(sp.issparse(points))):
        return valid.points("points", points, dim, names)
    if shape[1] != dim:
        raise ValueError(f"points must have shape ({dim},) or (k, {dim}), not {shape}")
    return valid.as_array(valid.core_matrix("points", points))


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class ProvenResult(Result):
    """The fields that the three exact jobs share.

    Attributes:
        certificate: Farkas multipliers on the rows if `infeasible`, a ray if `unbounded`, otherwise None.
        conflict: The rows that the Farkas multipliers use, or None.
        empty_by: If `infeasible`, every point misses some row by at least this: in your units, or as a
            distance if that is less.
        accepting_tol: If the set is barely empty, a `tol` at which it is solved. Otherwise None.
        residuals: The relative errors `primal`, `dual` and `gap`; `optimal` has each at most `tol`.
        tol: The tolerance that was asked for.
        version: How many updates the data had seen that this result answers.
    """

    certificate: Floats | None = field(default=None, repr=False)
    conflict: list[int] | None = None
    empty_by: float | None = field(default=None, repr=False)
    accepting_tol: float | None = field(default=None, repr=False)
    residuals: dict[str, float] = field(default_factory=dict, repr=False)
    tol: float = field(default=1e-8, repr=False)
    version: int = field(default=0, repr=False)

    @property
    def feasible(self) -> bool:
        """Whether the point keeps every limit to the tolerance, as it may even if the run was cut short."""
        return self.status is not Status.INFEASIBLE and self.residuals.get("primal", np.inf) <= self.tol

    def by_name(self, field: str = "x") -> Any:
        """A vector as a dict from the names of its rows or columns, or from their numbers if they have none.

        `field` may also be "multipliers", "bound_multipliers", "certificate", or a slab's "y" or "normal". In
        a batch each name has an array. A field with a part for each set gives a pair.
        """
        return by_name.as_dicts(self, field)

    def to_pandas(self, field: str = "x") -> Any:
        """The same as a Series, or for a batch as a DataFrame, with the labels that came in."""
        return by_name.as_pandas(self, field)


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class ProjectionResult(ProvenResult):
    """The point of a set that is nearest to y. In a batch the arrays and `distance` gain a leading axis.

    Attributes:
        x: Shape (n,). NaN if the set is empty.
        distance: `norm(x - y)`; infinite if the set is empty.
        multipliers, bound_multipliers: Shapes (m,) and (n,), with `y - x = A.T @ multipliers +
            bound_multipliers`. Positive at an upper limit, negative at a lower one.
        weights: For a hull, the convex weights of its points that give x. A hull has no rows, so
            `multipliers` is empty and `bound_multipliers` is all of `y - x`.
        statuses: In a batch, the status of each point; `status` is the worst.
        metric: The weights or the matrix W, or None. With one, `distance` is the root of
            `(y - x) @ W @ (y - x)`, and the multipliers add up to `W @ (y - x)`.
        row_names, column_names: The set's, or else the labels of y, or None.
    """

    x: Floats
    distance: Any
    multipliers: Floats = field(repr=False)
    bound_multipliers: Floats = field(repr=False)
    weights: Floats | None = field(default=None, repr=False)
    statuses: tuple[Status, ...] | None = field(default=None, repr=False)
    row_names: Names = field(default=None, repr=False)
    column_names: Names = field(default=None, repr=False)
    metric: Any = field(default=None, repr=False)
    _point_labels: Any = field(default=None, repr=False)


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class SeparationResult(ProvenResult):
    """The widest slab between the sets M and N.

    Attributes:
        x, y: The closest pair, in M and in N. Both are a common point if the sets intersect.
        distance: `norm(x - y)`, an upper bound on the width.
        normal: The unit vector from M to N; zero if the sets intersect.
        offsets: (α, β), with `normal @ p <= α` on all of M and `>= β` on all of N.
        width: β − α, a proven lower bound.
        multipliers, bound_multipliers: A pair of each, for M and for N. `A.T @ multipliers +
            bound_multipliers` is `normal` for M and `-normal` for N, which proves the offsets. A hull
            needs none: its `multipliers` are empty.
        weights: For each set that is a hull, the convex weights of its points; None for a polyhedron.
        empty: "M" or "N", the set that `certificate` proves empty, or None.
        metric: The weights or the matrix W, or None. With one, lengths are in that metric, and `normal` is
            `W @ (y - x) / distance`.
        row_names, column_names: A pair, for M and for N; and the order of all coordinates. Each may be None.
    """

    x: Floats
    y: Floats
    distance: float
    normal: Floats
    offsets: tuple[float, float]
    width: float
    multipliers: tuple[Floats, Floats] = field(repr=False)
    bound_multipliers: tuple[Floats, Floats] = field(repr=False)
    weights: tuple[Floats | None, Floats | None] = field(default=(None, None), repr=False)
    empty: str | None = None
    metric: Any = field(default=None, repr=False)
    row_names: tuple[Names, Names] = field(default=(None, None), repr=False)
    column_names: Names = field(default=None, repr=False)

    def side(self, points: MatrixLike) -> Any:
        """−1 on M's side, +1 on N's and 0 inside the slab: an int, or an array for rows of points.

        A point on a face, to the tolerance, counts with that face's set. Sparse rows stay sparse.
        """
        if not self.width > 0:
            raise ValueError(f"there is no slab: the result is {self.status}, with width {self.width}")
        given = _rows_or_point(points, len(self.normal), self.column_names)
        height = given @ self.normal
        margin = np.minimum(self.tol * np.maximum(1, abs(given) @ np.abs(self.normal)), self.width / 4)
        alpha, beta = self.offsets
        sides: NDArray[np.int_] = 1 * (height >= beta - margin) - 1 * (height <= alpha + margin)
        return sides if sides.ndim else int(sides)


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class ProgramResult(ProvenResult):
    """The optimum of a linear or a quadratic program.

    Attributes:
        x: Shape (n,). A feasible point if `unbounded`, NaN if `infeasible`.
        fun: The objective at x. Infinite if `unbounded`, NaN if `infeasible`.
        multipliers, bound_multipliers: Shapes (m,) and (n,). `A.T @ multipliers + bound_multipliers` is −c
            when minimising and c when maximising, or for a quadratic program the same of `Q @ x + c`.
            Positive at an upper limit, negative at a lower one.
        nearest, nearest_multipliers: The point that was given as `nearest=`, and the multipliers of the rows
            and then the bounds that prove x its projection onto the optima. Otherwise None.
        row_names, column_names: The program's, or None.
        basis: The place of each row and column, if the optimum of a linear program is a vertex; else None.
    """

    x: Floats
    fun: float
    multipliers: Floats = field(repr=False)
    bound_multipliers: Floats = field(repr=False)
    basis: Basis | None = field(default=None, repr=False)
    nearest: Floats | None = field(default=None, repr=False)
    nearest_multipliers: Floats | None = field(default=None, repr=False)
    row_names: Names = field(default=None, repr=False)
    column_names: Names = field(default=None, repr=False)
