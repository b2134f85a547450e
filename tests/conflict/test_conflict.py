"""explain and repair, judged by HiGHS."""

import json
import pickle

import fejer
import numpy as np
import pytest
import scipy.sparse as sp
from fejer import LinearProgram, Polyhedron
from fejer.io._json import to_json
from oracles import INF, highs_finds_point, highs_optimum, integer_polyhedron

PLAN = Polyhedron(
    [[1, 1, 0], [1, 0, 0], [0, 0, 1]],
    [4, None, 9],
    lower=[None, 5, None],
    bounds=(0, None),
    row_names=["budget", "demand", "storage"],
    column_names=["wheat", "rye", "oats"],
)


def limits_of(P):
    sides = {("row", "lower"): P.lower, ("row", "upper"): P.upper}
    return sides | {("bound", "lower"): P.bounds[0], ("bound", "upper"): P.bounds[1]}


def only(P, members):
    """P with no limits but these, built without the explanation's own polyhedron."""
    sides = {key: np.full(len(old), INF if key[1] == "upper" else -INF) for key, old in limits_of(P).items()}
    for member in members:
        assert member.value == limits_of(P)[member.kind, member.side][member.index]
        sides[member.kind, member.side][member.index] = member.value
    lower, upper, lo, hi = sides.values()
    return P.replace(lower=lower, upper=upper, bounds=(lo, hi))


def assert_irreducible(P, explanation):
    members = explanation.members
    assert explanation.status == "infeasible" and explanation.irreducible
    assert not highs_finds_point(only(P, members))
    assert not highs_finds_point(explanation.polyhedron)
    for k in range(len(members)):
        assert highs_finds_point(only(P, members[:k] + members[k + 1 :])), members[k]


def least_cost(P, weights, bound_weights):
    """By HiGHS, with the bounds written as rows."""
    A, weights = np.vstack([sp.csr_array(P.A).toarray(), np.eye(P.dim)]), np.r_[weights, bound_weights]
    moves = np.eye(len(A))[:, np.isfinite(weights)]
    costs = np.r_[np.zeros(P.dim), np.tile(weights[np.isfinite(weights)], 2)]
    elastic = Polyhedron(
        np.hstack([A, moves, -moves]),
        np.r_[P.upper, P.bounds[1]],
        lower=np.r_[P.lower, P.bounds[0]],
        bounds=(np.where(costs > 0, 0, -INF), None),
    )
    return highs_optimum(LinearProgram(costs, elastic))


def chain(length, spare=0):
    """x[k + 1] >= x[k] + 1, x[0] >= 0 and x[-1] <= length - 2, among rows that do no harm."""
    steps = sp.eye_array(length - 1, length, k=1) - sp.eye_array(length - 1, length)
    others = sp.random_array((spare, length), density=3 / length, random_state=1)
    lo, hi = np.r_[0, np.full(length - 1, -INF)], np.r_[np.full(length - 1, INF), length - 2]
    lower = np.r_[np.ones(length - 1), np.full(spare, -100)]
    return Polyhedron(sp.vstack([steps, others]), lower=lower, bounds=(lo, hi))


def test_a_conflict_is_given_by_name():
    explanation = fejer.explain(LinearProgram(1, PLAN))
    assert list(map(str, explanation.members)) == ["row budget <= 4", "row demand >= 5", "bound rye >= 0"]
    assert (explanation.rows, explanation.columns) == ([0, 1], [1])
    assert explanation.certificate[0] == -explanation.certificate[1] > 0 == explanation.certificate[2]
    assert "bound rye >= 0" in str(explanation) and "irreducible=True" in repr(explanation)
    assert_irreducible(PLAN, explanation)


@pytest.mark.parametrize(
    ("P", "members"),
    [
        (Polyhedron([[1, 1], [0, 0]], [1, -1]), ["row 1 <= -1"]),
        (Polyhedron([[0, 0]], 1, lower=2), ["row 0 >= 2"]),
        (Polyhedron([[1, 1]], 1, lower=2), ["row 0 >= 2", "row 0 <= 1"]),
        (Polyhedron.box([0, 3], [1, 2]), ["bound x[1] >= 3", "bound x[1] <= 2"]),
        (Polyhedron([[1], [1]], [2, None], lower=[None, 2.00001]), ["row 0 <= 2", "row 1 >= 2.00001"]),
    ],
)
def test_plain_conflicts(P, members):
    explanation = fejer.explain(P)
    assert list(map(str, explanation.members)) == members and explanation.irreducible
    mended = fejer.repair(P)
    assert mended.status == "optimal" and highs_finds_point(mended.polyhedron)
    assert mended.cost == pytest.approx(1e-5 if P.dim == 1 else 2 if members == ["row 0 >= 2"] else 1)


def test_a_set_with_a_point_has_nothing_to_explain_or_repair():
    P = Polyhedron.simplex(3)
    explanation, mended = fejer.explain(P), fejer.repair(P)
    assert explanation.status == "feasible" and explanation.members == () and P.contains(explanation.x)
    assert mended.status == "optimal" and mended.cost == 0 and mended.changes == () and P.contains(mended.x)


@pytest.mark.parametrize("block", range(3))
def test_small_sets_against_highs(block):
    empty = 0
    for seed in range(30 * block, 30 * block + 30):
        rng = np.random.default_rng(seed)
        P = integer_polyhedron(rng, rng.integers(2, 14), rng.integers(1, 7), nonempty=False)
        explanation = fejer.explain(P)
        if highs_finds_point(P):
            assert explanation.status == "feasible", seed
            continue
        empty += 1
        assert_irreducible(P, explanation)
        weights = rng.choice([0.5, 1, 3, INF], len(P.upper))
        bound_weights = rng.choice([0.7, 2, INF], P.dim)
        mended = fejer.repair(P, weights, bound_weights=bound_weights)
        status, cost = least_cost(P, weights, bound_weights)
        assert mended.status == status, seed
        if status == "optimal":
            assert mended.cost == pytest.approx(cost, rel=1e-7), seed
            assert highs_finds_point(mended.polyhedron) and mended.polyhedron.contains(mended.x), seed
        else:
            assert not mended.certificate[np.isfinite(weights)].any(), seed
    assert empty > 10


def test_a_long_conflict_needs_no_solve_for_each_member():
    explanation = fejer.explain(chain(1500, spare=300))
    assert explanation.irreducible
    assert (explanation.rows, explanation.columns) == (list(range(1499)), [0, 1499])
    assert explanation.nit < 500


def test_a_search_cut_short_claims_only_what_it_has_shown():
    # Dense, since the presolve alone would settle the search on a chain.
    P, seen = Polyhedron(np.random.default_rng(0).normal(size=(40, 8)), -1), set()
    for steps in range(fejer.explain(P).nit + 1):
        explanation = fejer.explain(P, max_iter=steps)
        seen.add((str(explanation.status), explanation.irreducible))
        if explanation.status == "infeasible":
            assert not highs_finds_point(only(P, explanation.members))
            assert explanation.irreducible != ("may not be needed" in explanation.message)
    assert seen == {("iteration_limit", False), ("infeasible", False), ("infeasible", True)}


@pytest.mark.parametrize("job", [fejer.explain, fejer.repair])
def test_control_and_keeping(job):
    def stop(result):
        assert result.status == "stopped"
        raise StopIteration

    assert job(chain(30), callback=stop).status == "stopped"
    assert job(chain(30), time_limit=0).status == "time_limit"
    with pytest.raises(TypeError, match="did you mean 'tol'"):
        job(PLAN, toll=1)
    with pytest.raises(TypeError, match="P must be a Polyhedron"):
        job([[1]])
    result = job(PLAN)
    assert str(pickle.loads(pickle.dumps(result))) == str(result)
    assert json.loads(to_json(result))["status"] == result.status


@pytest.mark.parametrize(
    ("keywords", "change", "cost"),
    [
        ({"weights": [2, 3, 1]}, "row budget <= 4 becomes 5", 2),
        ({"weights": {"budget": 7}}, "row demand >= 5 becomes 4", 1),
        ({"fixed": "budget"}, "row demand >= 5 becomes 4", 1),
        ({"fixed": [1]}, "row budget <= 4 becomes 5", 1),
        ({"fixed": np.array([True, False, False])}, "row demand >= 5 becomes 4", 1),
        ({"bound_weights": {"rye": 0.25}}, "bound rye >= 0 becomes -1", 0.25),
    ],
)
def test_weights_and_fixed_rows_choose_the_repair(keywords, change, cost):
    lp = LinearProgram([0, 0, 1], PLAN, maximize=True, offset=1, name="plan")
    mended = fejer.repair(lp, **keywords)
    assert list(map(str, mended.changes)) == [change] and mended.cost == pytest.approx(cost)
    assert mended.program.name == "plan" and mended.program.row_names == PLAN.row_names
    assert fejer.solve(mended.program).fun == pytest.approx(10)


def test_fixed_rows_that_conflict_leave_no_repair():
    mended = fejer.repair(PLAN, fixed=["budget", "demand"])
    assert mended.status == "infeasible" and mended.polyhedron is None
    assert np.flatnonzero(mended.certificate).tolist() == [0, 1]


@pytest.mark.parametrize(
    ("keywords", "error", "words"),
    [
        ({"weights": [1, 0, 1]}, ValueError, r"weights\[1\] must be positive"),
        ({"weights": [1, 1, np.nan]}, ValueError, r"weights\[2\] is NaN"),
        ({"weights": [1, 1]}, ValueError, r"weights must have shape \(3,\)"),
        ({"bound_weights": {"barley": 1}}, ValueError, "bound_weights has the unknown name 'barley'"),
        ({"fixed": [3]}, ValueError, "fixed has the number 3"),
        ({"fixed": [True]}, ValueError, "as a mask, must have 3"),
        ({"fixed": [0.5]}, TypeError, "fixed must hold numbers or names"),
    ],
)
def test_bad_weights_are_refused(keywords, error, words):
    with pytest.raises(error, match=words):
        fejer.repair(PLAN, **keywords)


@pytest.mark.parametrize("name", ["bgprtr", "box1", "ex73a", "forest6", "galenet", "itest6", "woodinfe"])
def test_public_empty_programs(data, name):
    lp = fejer.read(data / "infeasible" / f"{name}.mps.gz")
    assert_irreducible(lp.polyhedron, fejer.explain(lp))
    mended = fejer.repair(lp)
    assert mended.status == "optimal" and highs_finds_point(mended.polyhedron)
