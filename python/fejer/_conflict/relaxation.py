"""The least change of the limits that makes a set non-empty."""

import math
from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias, Unpack

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from fejer._check.polyhedra import ROUNDING
from fejer._conflict.positions import as_changes, limit_fields
from fejer._conflict.series import Answer, Series, control_alone
from fejer._data import labels
from fejer._data import validation as valid
from fejer._data.allowance import row_units
from fejer._data.conflicts import Change, Repair, all_limits
from fejer._data.polyhedron import Polyhedron
from fejer._data.program import as_polyhedron
from fejer._data.quadratic import Program
from fejer._data.status import Status
from fejer._data.validation import Floats, Names
from fejer._run.options import CommonOptions, Options

Weights: TypeAlias = ArrayLike | Mapping[int, float] | Mapping[str, float]

_UNSEEN = 1e-12  # a limit that is missed by less than this share of its terms stays where it is
_MARGIN = 1e-10  # of its terms, by which a limit moves past x
_MOST_UNSEEN, _MOST_MARGIN = 0.02, 0.5  # and neither is more than this part of its allowance


def _checked_weights(argument: str, given: Weights | None, default: Floats, names: Names) -> Floats:
    if given is None:
        return default
    if isinstance(given, Mapping):
        places = labels.places_of(argument, given, names, len(default), by_place=True)
        default[places] = valid.real_array(argument, [*given.values()])
        given = default
    given = labels.in_order(argument, given, names, len(default))
    weights = valid.frozen_vector(argument, given, len(default), -math.inf, math.inf)
    for k in np.flatnonzero(weights <= 0)[:1]:
        raise ValueError(f"{argument}[{k}] must be positive, not {weights[k]}")
    return weights.copy()


def _cheapest_point(P: Polyhedron, weights: Floats, series: Series) -> Answer:
    """Minimises Σ weight × move. Each limit that may move gets a variable that takes up its violation."""
    A, (m, n) = sp.csc_array(P.A), P.A.shape
    lower, upper = all_limits(P)
    movable = np.isfinite(weights)
    # Between crossed limits every point costs the same, and outside them more.
    swap = movable & (lower > upper)
    lower, upper = np.where(swap, upper, lower), np.where(swap, lower, upper)
    raised, lowered = (np.flatnonzero(movable & np.isfinite(side)) for side in (upper, lower))
    moved, signs = np.r_[raised, lowered], np.r_[np.ones(len(raised)), -np.ones(len(lowered))]
    effects = sp.csc_array(sp.hstack([-sp.eye_array(m), A]))[:, moved] @ sp.diags_array(
        signs, shape=(len(moved),) * 2
    )
    elastic = Polyhedron(
        sp.hstack([A, effects]),
        upper[:m],
        lower=lower[:m],
        bounds=(np.r_[lower[m:], np.zeros(len(moved))], np.r_[upper[m:], np.full(len(moved), np.inf)]),
    )
    answer = series.minimise(np.r_[np.zeros(n), weights[moved]], elastic)
    shifts = np.bincount(moved, signs * answer.x[n:], m + n)
    return answer._replace(x=answer.x[:n] + shifts[m:])


def _widened(given: Polyhedron | Program, weights: Floats, x: Floats, tol: float) -> dict[str, Any]:
    """The fields of the repair that moves limits just far enough to take in x."""
    P = as_polyhedron("P", given)
    (lower, upper), m = all_limits(P), len(P.upper)
    norms = P._matrix.row_norms()
    sums = abs(P.A) @ np.abs(x)
    values, terms = np.r_[P.A @ x, x], np.r_[np.maximum(sums, norms), np.zeros(P.dim)]
    allowances = tol * np.r_[row_units(norms, sums), np.zeros(P.dim)]
    unseen = np.minimum(_UNSEEN * terms, _MOST_UNSEEN * allowances) * (lower <= upper)
    movable = np.isfinite(weights)
    # The least repair leaves a set with no interior, which rounding in another solver would empty again.
    # A point of short decimals is as good as exact, and its repair stays as short.
    exact = (np.abs(x - np.round(x, 6)) <= ROUNDING * np.maximum(1, np.abs(x))).all()
    margin = np.minimum((ROUNDING if exact else _MARGIN) * terms, _MOST_MARGIN * allowances)
    new_lower = np.where(movable & (values < lower - unseen), values - margin, lower)
    new_upper = np.where(movable & (values > upper + unseen), values + margin, upper)
    moves = sorted(
        (k, side, float(new[k]))
        for side, old, new in (("lower", lower, new_lower), ("upper", upper, new_upper))
        for k in np.flatnonzero(old != new).tolist()
    )
    changes = tuple(Change(new_value=value, **limit_fields(P, k, side)) for k, side, value in moves)
    repaired = P.replace(**as_changes(P, new_lower, new_upper))
    return {
        "cost": math.fsum(
            weights[c.index + m * (c.kind == "bound")] * abs(c.new_value - c.value) for c in changes
        ),
        "changes": changes,
        "polyhedron": repaired,
        "program": given.replace(polyhedron=repaired) if isinstance(given, Program) else None,
        "x": x,
    }


def _repair(given: Polyhedron | Program, weights: Floats, series: Series) -> Repair:
    P = as_polyhedron("P", given)
    found = series.find_point(P)
    if found.status is Status.FEASIBLE:
        fields = _widened(given, np.full(len(weights), math.inf), found.x, series.tol)
        fields |= {"weights": weights, "multipliers": np.zeros(len(P.upper))}
        return Repair(
            **fields, **series.common_fields(Status.OPTIMAL, "The set is not empty; nothing moves.")
        )
    status, x, multipliers, certificate = _cheapest_point(P, weights, series)
    if status is Status.INFEASIBLE:
        message = "The limits that may not move conflict among themselves; the certificate proves it."
        return Repair(certificate=certificate, weights=weights, **series.common_fields(status, message))
    fields = _widened(given, weights, x, series.tol) | {"weights": weights, "multipliers": multipliers}
    if not fields["polyhedron"].contains(x, series.tol):
        return Repair(**series.common_fields(series.reason, "No repair was found."))
    count = len(fields["changes"])
    moves = f"Moving {count:,} limit{'s' * (count != 1)}, at a cost of {fields['cost']:.9g},"
    claim = "no repair is cheaper" if status is Status.OPTIMAL else "a cheaper repair may exist"
    message = f"{moves} gives the set a point; {claim}."
    return Repair(**fields, **series.common_fields(status, message))


def repair(
    P: Polyhedron | Program,
    weights: Weights | None = None,
    *,
    fixed: Iterable[int] | Iterable[str] = (),
    bound_weights: Weights | None = None,
    **options: Unpack[CommonOptions],
) -> Repair:
    """The least change of the limits, as a weighted sum of their moves, that makes `P` non-empty.

    Args:
        P: A polyhedron or a program, with m rows and n variables.
        weights: The price of moving each row's limits by one: a number, shape (m,), or a mapping from some
            rows' names or numbers. 1 by default. An infinite weight holds a row still.
        fixed: Rows that may not move: their names or numbers, or a mask of shape (m,).
        bound_weights: The same prices for the variables' bounds. By default bounds do not move, except
            that crossed ones have weight 1.
        options: As for `project`.

    Example:
        >>> P = Polyhedron([[1, 1], [1, 0]], [4, None], lower=[None, 5], bounds=(0, None),
        ...                row_names=["budget", "demand"])
        >>> print(repair(P, fixed=["demand"]))
        Moving 1 limit, at a cost of 1, gives the set a point; no repair is cheaper.
          row budget <= 4 becomes 5
    """
    polyhedron, chosen = as_polyhedron("P", P), Options().merged(options)
    row_weights = _checked_weights("weights", weights, np.ones(len(polyhedron.upper)), polyhedron.row_names)
    row_weights[labels.chosen("fixed", fixed, polyhedron.row_names, len(row_weights))] = math.inf
    only_crossed = np.where(np.greater(*polyhedron.bounds), 1, math.inf)
    column_weights = _checked_weights("bound_weights", bound_weights, only_crossed, polyhedron.column_names)
    series: Series

    def so_far(_: object) -> Repair:
        return Repair(**series.common_fields(Status.STOPPED, "No repair has been found yet."))

    with control_alone(chosen, so_far, "repair") as monitor:
        series = Series(chosen, monitor)
        return _repair(P, np.r_[row_weights, column_weights], series)
