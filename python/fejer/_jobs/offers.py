"""Results at a limit, made without the solver: the point of an earlier result, measured on the newest data.

They prove nothing but whether the point is feasible. `fields` are the common ones.
"""

import math
from typing import Any

import numpy as np

from fejer._core.parking import primal_error
from fejer._data.hull import ConvexSet, Hull, count_multipliers, split_weights
from fejer._data.products import dot
from fejer._data.quadratic import Program, QuadraticProgram
from fejer._data.results import ProgramResult, ProjectionResult, SeparationResult
from fejer._data.semidefinite import Semidefinite
from fejer._data.status import made_of
from fejer._data.validation import Floats


def _fits(values: Floats | None, size: int) -> bool:
    return values is not None and values.shape == (size,) and bool(np.isfinite(values).all())


def _placed(body: ConvexSet, x: Floats | None, weights: Floats | None) -> tuple[Floats, Floats, float]:
    """A point within the bounds, its weights or multipliers of zero, and its primal error."""
    count = count_multipliers(body)
    if not isinstance(body, Hull):
        point = np.clip(x if x is not None and _fits(x, body.dim) else np.zeros(body.dim), *body.bounds)
        return point, np.zeros(count), primal_error(body._core_data(), point)
    if weights is None or not _fits(weights, count) or not 0 < weights.max() <= (body.cap or math.inf):
        weights = np.full(count, 1 / count)
    return weights @ body.points, weights.copy(), abs(float(weights.sum()) - 1)


def _residuals(primal: float) -> dict[str, float]:
    return {"primal": primal, "dual": math.inf, "gap": math.inf}


def _length(between: Floats, W: Semidefinite | None) -> float:
    return math.sqrt(dot(between, between)) if W is None else float(W.length(between))


def program_offer(earlier: ProgramResult | None, program: Program, fields: dict[str, Any]) -> ProgramResult:
    x, fields["multipliers"], error = _placed(program.polyhedron, earlier.x if earlier else None, None)
    fields["x"], fields["fun"] = x, dot(program.c, x) + program.offset
    if isinstance(program, QuadraticProgram):
        fields["fun"] += program._curvature.square(x) / 2
    fields["bound_multipliers"], fields["residuals"] = np.zeros(len(x)), _residuals(error)
    fields["row_names"], fields["column_names"] = program.row_names, program.column_names
    return made_of(ProgramResult, fields)


def projection_offer(
    earlier: ProjectionResult | None, P: ConvexSet, y: Floats, W: Semidefinite | None, fields: dict[str, Any]
) -> ProjectionResult:
    x, duals, error = _placed(P, earlier.x if earlier else None, earlier.weights if earlier else None)
    fields["x"], fields["distance"], fields["metric"] = x, _length(x - y, W), W and W.given
    fields["multipliers"], fields["weights"] = split_weights(P, duals)
    fields["bound_multipliers"], fields["residuals"] = np.zeros(len(x)), _residuals(error)
    fields["row_names"], fields["column_names"] = P._row_names, P._column_names
    return made_of(ProjectionResult, fields)


def slab_offer(
    earlier: SeparationResult | None,
    pair: tuple[ConvexSet, ConvexSet],
    W: Semidefinite | None,
    fields: dict[str, Any],
) -> SeparationResult:
    M, N = pair
    points, weights = ((earlier.x, earlier.y), earlier.weights) if earlier else ((None, None), (None, None))
    (x, y), duals, errors = zip(*map(_placed, pair, points, weights), strict=True)
    fields["multipliers"], fields["weights"] = zip(*map(split_weights, pair, duals), strict=True)
    return SeparationResult(
        x=x,
        y=y,
        distance=_length(x - y, W),
        normal=np.zeros(M.dim),
        offsets=(math.inf, -math.inf),
        width=0.0,
        bound_multipliers=(np.zeros(M.dim), np.zeros(M.dim)),
        residuals=_residuals(max(errors)),
        metric=W and W.given,
        row_names=(M._row_names, N._row_names),
        column_names=M._column_names or N._column_names,
        **fields,
    )
