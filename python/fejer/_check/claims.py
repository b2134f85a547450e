"""What each kind of result must show for its status."""

from typing import Any

import numpy as np

from fejer._check.hulls import Cloud, nearest_in_hull, slab_scale
from fejer._check.optimality import UNCANCELLED, Balance, Slope, is_least
from fejer._check.polyhedra import MARGIN, ROUNDING, Rows, array, leaning, norm, with_limits
from fejer._check.report import Conditions, Malformed
from fejer._data import validation as valid
from fejer._data.conflicts import all_limits
from fejer._data.hull import Hull, as_set
from fejer._data.program import as_polyhedron, checked_program
from fejer._data.results import ProgramResult, ProjectionResult, SeparationResult
from fejer._data.status import Status
from fejer._data.validation import Floats


def _require_status(status: Status, *possible: Status) -> None:
    if status not in possible:
        raise Malformed(f"a status that this job can give, not {status}")


def _body(name: str, given: Any, weights: Any) -> Rows | Cloud:
    found = as_set(name, given)
    return Cloud(found, weights) if isinstance(found, Hull) else Rows(found)


def _nearest(
    rows: Rows, y: Floats, x: Floats, multipliers: Floats, bound_multipliers: Floats, tol: float
) -> Conditions:
    distance = norm(x - y)
    slope = Slope(x - y, np.abs(x) + np.abs(y), 0, 1.0, distance**2 / 2, 0.0)
    balance = Balance(rows, slope, x, multipliers, bound_multipliers, tol)
    yield from balance.holds("y - x is the sum of the multiplied normals", max(1.0, distance))
    yield from balance.is_tight()
    gap = max(balance.slackness() + float(balance.left @ balance.left) / 2 - balance.noise, 0.0)
    doubt = min(distance, 2 * gap / distance) if distance > 0 else 0.0
    yield "no point is nearer", doubt / (max(1.0, distance) + ROUNDING / tol * norm(x)), tol


def check_projection(result: ProjectionResult, P: Any, y: Any, tol: float) -> Conditions:
    if isinstance(P, Hull):
        _require_status(result.status, Status.OPTIMAL, Status.FEASIBLE)
        yield from nearest_in_hull(result, P, valid.points("y", y, P.dim), tol)
        return
    rows = Rows(as_polyhedron("P", P))
    points = valid.points("y", y, rows.n)
    _require_status(result.status, Status.OPTIMAL, Status.FEASIBLE, Status.INFEASIBLE)
    if result.status == Status.INFEASIBLE:
        yield from rows.is_empty(result.certificate, tol)
        return
    batch = points.shape[:-1]
    x, distance = array("x", result.x, *points.shape), array("distance", result.distance, *batch)
    for k in np.ndindex(batch):
        yield from rows.contains("x", x[k], tol)
        yield (
            "distance is that from y to x",
            abs(distance[k] - norm(x[k] - points[k])) / max(1.0, float(distance[k])),
            tol,
        )
    if result.status == Status.OPTIMAL:
        multipliers = array("multipliers", result.multipliers, *batch, rows.m)
        bound_multipliers = array("bound_multipliers", result.bound_multipliers, *points.shape)
        for k in np.ndindex(batch):
            yield from _nearest(rows, points[k], x[k], multipliers[k], bound_multipliers[k], tol)


def check_set_and_ray(result: ProgramResult, rows: Rows, cost: Floats, tol: float) -> Conditions:
    """What a program's result claims whatever the curvature of its objective."""
    if result.status == Status.INFEASIBLE:
        yield from rows.is_empty(result.certificate, tol)
        return
    yield from rows.contains("x", array("x", result.x, rows.n), tol)
    if result.status == Status.UNBOUNDED:
        ray = array("certificate", result.certificate, rows.n)
        yield from rows.is_ray(ray)
        yield "the objective improves along the ray", cost @ ray / (np.abs(cost) @ np.abs(ray)), -MARGIN


def check_program(result: ProgramResult, lp: Any, tol: float) -> Conditions:
    lp = checked_program(lp)
    rows, cost = Rows(lp.polyhedron), -lp.c if lp.maximize else lp.c
    _require_status(result.status, Status.OPTIMAL, Status.FEASIBLE, Status.INFEASIBLE, Status.UNBOUNDED)
    yield from check_set_and_ray(result, rows, cost, tol)
    if result.status in (Status.INFEASIBLE, Status.UNBOUNDED):
        return
    x = array("x", result.x, rows.n)
    slope = Slope.linear(cost, x)
    yield (
        "fun is the objective at x",
        abs(result.fun - (lp.c @ x + lp.offset)) / (slope.scale(tol) + ROUNDING / tol * abs(lp.offset)),
        tol,
    )
    if result.status == Status.OPTIMAL:
        yield from is_least("the cost", rows, slope, x, result, tol)


def check_nearest_optimum(result: ProgramResult, lp: Any, y: Floats, tol: float) -> Conditions:
    """The optima are the points at which each limit that has a multiplier is tight. x is y's projection."""
    P = checked_program(lp).polyhedron
    face, x = Rows(P), array("x", result.x, P.dim)
    proof = array("nearest_multipliers", result.nearest_multipliers, face.m + face.n)
    values = np.r_[face.A @ x, x]
    lower, upper = all_limits(P)
    # Multipliers that are only rounding hold nothing, unless a cost of that size is behind them.
    multipliers, pulls = (
        np.r_[result.multipliers, result.bound_multipliers],
        abs(result.multipliers) @ face.magnitudes,
    )
    noise = min(4 * ROUNDING * pulls.max(), tol * Slope.linear(lp.c, x).unit / 10)
    matters = np.r_[face.norms, np.ones(face.n)] * np.abs(multipliers) > noise
    matters[face.m :] |= pulls < UNCANCELLED * np.abs(lp.c)
    limits = leaning(multipliers * matters, lower, upper, np.inf)
    held = np.abs(limits - values) <= tol * face.all_units(x)
    face = with_limits(P, np.where(held, values, [lower, upper]))
    for name, error, allowed in _nearest(face, y, x, proof[: face.m], proof[face.m :], tol):
        yield f"among the optima, {name}", error, allowed


def check_separation(result: SeparationResult, M: Any, N: Any, tol: float) -> Conditions:
    sets = {"M": _body("M", M, result.weights[0]), "N": _body("N", N, result.weights[1])}
    _require_status(result.status, Status.OPTIMAL, Status.FEASIBLE, Status.INTERSECTING, Status.INFEASIBLE)
    if result.status == Status.INFEASIBLE:
        empty = sets.get(result.empty or "")
        if not isinstance(empty, Rows):
            raise Malformed("empty names a polyhedron")
        yield from empty.is_empty(result.certificate, tol)
        return
    x = array("x", result.x, sets["M"].n)
    yield from sets["M"].contains("x, in M,", x, tol)
    if result.status == Status.INTERSECTING:
        yield from sets["N"].contains("x, in N,", array("x", x, sets["N"].n), tol)
        yield "the width is zero", abs(result.width) + abs(result.distance), 0
        return
    y, normal = array("y", result.y, sets["N"].n), array("normal", result.normal, len(x))
    yield from sets["N"].contains("y, in N,", y, tol)
    distance, (alpha, beta) = norm(x - y), result.offsets
    scale = slab_scale(sets["M"], sets["N"], x, y, tol)
    yield "distance is that from x to y", abs(result.distance - distance) / scale, tol
    yield "normal has unit length", abs(norm(normal) - 1), 1e-12
    yield "width is that between the offsets", abs(result.width - max(0.0, beta - alpha)) / scale, tol
    noise = 0.0
    for side, (name, point, outward, offset) in enumerate(
        (("M", x, normal, alpha), ("N", y, -normal, -beta))
    ):
        if offset == np.inf:
            continue  # nothing is claimed
        body = sets[name]
        if isinstance(body, Cloud):
            yield f"{name} ends at its offset", (body.extent(outward) - offset) / scale, tol
            continue
        slope = Slope.linear(-outward, point, computed=True)
        balance = Balance(body, slope, point, result.multipliers[side], result.bound_multipliers[side], tol)
        yield from balance.holds(f"the normal is a sum of {name}'s normals")
        if result.status == Status.OPTIMAL:
            yield from balance.is_tight()
        noise += balance.noise / tol
        beyond = float(outward @ point + balance.gap() - offset)
        yield f"{name} ends at its offset", beyond / (scale + balance.noise / tol), tol
    if result.status == Status.OPTIMAL:
        yield "no slab is wider", (distance - (beta - alpha)) / (scale + noise), tol
        yield "the slab has a width", float(not beta > alpha), 0
