"""What explanations and repairs must show."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
import scipy.sparse as sp

from fejer._check.claims import _require_status
from fejer._check.optimality import DUAL_UNITS
from fejer._check.polyhedra import CANCELLATION, ROUNDING, Rows, array, leaning, with_limits, worst_share
from fejer._check.report import Conditions, Malformed
from fejer._data.allowance import TERM_SHARE
from fejer._data.conflicts import Explanation, Limit, Repair, all_limits
from fejer._data.polyhedron import Polyhedron
from fejer._data.program import as_polyhedron
from fejer._data.status import Status
from fejer._data.validation import Floats

MOST_RANKED = 2000  # members, up to which the rank of their normals is worked out
_BALANCING_PASSES = 10


def _places(P: Polyhedron, limits: Iterable[Limit]) -> tuple[list[int], list[int]]:
    """The side and the position of each limit, as an index into `all_limits`."""
    values, m = all_limits(P), len(P.upper)
    sides, positions = [], []
    for limit in limits:
        side, position = int(limit.side == "upper"), limit.index + m * (limit.kind == "bound")
        known = 0 <= limit.index < (P.dim if limit.kind == "bound" else m)
        if not (known and values[side][position] == limit.value):
            raise Malformed("each limit that is listed is one of the set's")
        sides.append(side)
        positions.append(position)
    return sides, positions


def _has_limits(found: Polyhedron | None, P: Polyhedron, limits: Floats) -> bool:
    if found is None or not np.array_equal(all_limits(found), limits):
        return False
    return not (sp.csr_array(found.A) - sp.csr_array(P.A)).count_nonzero()


def _spare_members(rows: Rows, positions: list[int], certificate: Floats) -> int:
    """A conflict is irreducible if each limit has a multiplier, and no others cancel the normals."""
    pull, terms = rows.A.T @ certificate, rows.magnitudes.T @ np.abs(certificate)
    used = np.r_[certificate != 0, np.abs(pull) > CANCELLATION / 2 * terms][positions]
    if len(positions) <= 2 and len(set(positions)) == 1:
        return 0
    blocks: Any = [sp.csr_array(rows.A), sp.eye_array(rows.n)]
    normals: Any = sp.csr_array(sp.vstack(blocks, format="csr"))[positions]
    normals = normals[:, np.unique(normals.indices)]
    if len(positions) > MOST_RANKED or not used.all():
        return max(int((~used).sum()), len(positions) - 1 - int(normals.shape[1]))
    dense = normals.toarray()
    for axis in (0, 1) * _BALANCING_PASSES:
        largest = np.abs(dense).max(axis=axis, keepdims=True, initial=0)
        dense /= np.sqrt(np.where(largest > 0, largest, 1))
    return len(positions) - 1 - int(np.linalg.matrix_rank(dense, tol=ROUNDING))


def check_explanation(result: Explanation, given: Any, tol: float) -> Conditions:
    P = as_polyhedron("P", given)
    _require_status(result.status, Status.FEASIBLE, Status.INFEASIBLE)
    if result.status == Status.FEASIBLE:
        yield from Rows(P).contains("x", array("x", result.x, P.dim), tol)
        return
    places, limits = _places(P, result.members), np.full((2, len(P.upper) + P.dim), [[-np.inf], [np.inf]])
    limits[places] = [member.value for member in result.members]
    members = with_limits(P, limits)
    yield "polyhedron has the members alone", float(not _has_limits(result.polyhedron, P, limits)), 0
    yield from members.is_empty(result.certificate, tol)
    if result.irreducible:
        certificate = array("certificate", result.certificate, members.m)
        yield "no member is spare", _spare_members(members, places[1], certificate), 0


def _is_cheapest(
    rows: Rows, limits: Floats, moved: Any, weights: Floats, x: Floats, of_rows: Floats, tol: float
) -> Conditions:
    """Multipliers that balance within the weights bound the cost of any repair from below."""
    # Between crossed limits that may move, every point costs the same.
    lower, upper = np.where(np.isfinite(weights), np.sort(limits, axis=0), limits)
    values, pulls = np.r_[rows.A @ x, x], rows.magnitudes.T @ np.abs(of_rows)
    unit = min(1.0, float(weights[np.isfinite(weights)].max(initial=0))) or 1.0
    wanted = np.r_[of_rows, -(rows.A.T @ of_rows)]
    slack = np.sign(wanted) * (leaning(wanted, lower, upper, values) - values)
    is_tight = slack <= tol * rows.all_units(x)
    multipliers = np.where(is_tight, np.minimum(np.abs(wanted), weights), 0)
    # A bound moves through a column of its own, so both of them may leave a residual.
    allowed = 2 * (DUAL_UNITS * unit + TERM_SHARE * np.r_[np.abs(of_rows), pulls])
    yield (
        "the multipliers balance within the weights",
        worst_share(np.abs(wanted) - multipliers, allowed),
        tol,
    )
    paid = np.where(moved, weights, 0) @ np.maximum(np.maximum(values - upper, lower - values), 0)
    slack = np.where(is_tight, np.where(moved, slack, np.maximum(slack, 0)), 0)
    terms = np.r_[rows.magnitudes @ np.abs(x), np.abs(x)]
    noise = ROUNDING * (np.where(moved, weights, multipliers) @ terms)
    yield "no repair is cheaper", (paid + multipliers @ slack) / (max(unit, paid) + noise / tol), tol


def check_repair(result: Repair, given: Any, tol: float) -> Conditions:
    P = as_polyhedron("P", given)
    _require_status(result.status, Status.OPTIMAL, Status.INFEASIBLE)
    limits, weights = np.array(all_limits(P)), np.asarray(result.weights, float)
    if weights.shape != limits.shape[1:] or not (weights > 0).all():
        raise Malformed("a positive weight for each row and each variable")
    if result.status == Status.INFEASIBLE:
        held = np.where(np.isfinite(weights), [[-np.inf], [np.inf]], limits)
        yield from with_limits(P, held).is_empty(result.certificate, tol)
        return
    places, x, repaired = _places(P, result.changes), array("x", result.x, P.dim), limits.copy()
    repaired[places] = [change.new_value for change in result.changes]
    rows, moved = with_limits(P, repaired), np.isin(np.arange(len(weights)), places[1])
    yield "polyhedron has these changes alone", float(not _has_limits(result.polyhedron, P, repaired)), 0
    yield from rows.contains("x", x, tol)
    cost = math.fsum(weights[places[1]] * np.abs(repaired[places] - limits[places]))
    yield "cost is the weighted sum of the moves", abs(result.cost - cost) / max(1.0, cost), tol
    values, units = np.r_[rows.A @ x, x][places[1]], np.r_[rows.units(x), np.ones(P.dim)][places[1]]
    yield "no limit moves further than x needs", worst_share(np.abs(repaired[places] - values), units), tol
    yield from _is_cheapest(
        rows, limits, moved, weights, x, array("multipliers", result.multipliers, rows.m), tol
    )
