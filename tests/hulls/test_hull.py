"""Projection onto hulls and their separation, against PIQP, planted answers and polyhedra."""

import dataclasses
import itertools

import fejer
import numpy as np
import pytest
import scipy.sparse as sp
from fejer import Hull, Polyhedron
from hypothesis import given, settings
from hypothesis import strategies as st

METHODS = ["auto", "sweep", "newton", "interior"]
SQUARE = [[0, 0], [1, 0], [0, 1], [1, 1]]


def clouds(count, dim, seed=0, gap=0.1):
    rng = np.random.default_rng(seed)
    points, normal = rng.normal(size=(count, dim)), rng.normal(size=dim)
    normal /= np.linalg.norm(normal)
    above = points @ normal > 0
    points += gap / 2 * np.outer(2 * above - 1, normal)
    return points[~above], points[above]


def piqp_distance(first, second, cap=1.0):
    """The least ‖r‖ with r = firstᵀw − secondᵀv, over capped convex weights."""
    piqp = pytest.importorskip("piqp")
    count, dim = len(first) + len(second), first.shape[1]
    sides = np.repeat(np.eye(2), [len(first), len(second)], axis=1)
    A = np.block([[first.T, -second.T, -np.eye(dim)], [sides, np.zeros((2, dim))]])
    solver = piqp.SparseSolver()
    solver.settings.eps_abs = solver.settings.eps_duality_gap_abs = 1e-11
    solver.settings.eps_rel = solver.settings.eps_duality_gap_rel = 1e-11
    solver.setup(
        sp.diags(np.r_[np.zeros(count), np.full(dim, 1e3)], format="csc"),
        np.zeros(count + dim),
        sp.csc_matrix(A),
        np.r_[np.zeros(dim), 1, 1],
        x_l=np.r_[np.zeros(count), np.full(dim, -np.inf)],
        x_u=np.r_[np.full(count, cap), np.full(dim, np.inf)],
    )
    assert solver.solve() == piqp.PIQP_SOLVED
    return np.linalg.norm(solver.result.x[count:])


def proven(M, N, status="optimal", **options):
    slab = fejer.separate(M, N, **options)
    assert slab.status == status
    report = fejer.check(slab, M, N)
    assert report, report
    return slab


def projected(hull, y, **options):
    result = fejer.project(hull, y, **options)
    assert result.status == "optimal"
    report = fejer.check(result, hull, y)
    assert report, report
    return result


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("form", [np.array, sp.csr_array])
class TestSmallCases:
    def test_far_from_the_origin(self, method, form):
        grid = Hull(form([[a, b, 100] for a, b in itertools.product([100, 100.5, 101], repeat=2)]))
        point = [100.25, 100.25, 100.000001]
        assert projected(grid, point, method=method).distance == pytest.approx(1e-6, rel=0.01)
        assert proven(grid, Hull([point]), method=method).width == pytest.approx(1e-6, rel=0.01)

    def test_hard_margin(self, method, form):
        slab = proven(Hull(form([[0, 0], [0, 2]])), Hull(form([[3, 1], [5, 0]])), method=method)
        assert slab.normal == pytest.approx([1, 0], abs=1e-7)
        assert slab.offsets == pytest.approx((0, 3), abs=1e-7)
        assert np.concatenate(slab.weights) == pytest.approx([0.5, 0.5, 1, 0], abs=1e-7)
        assert slab.side(form([[0, 1], [1, 0], [3, 0]])).tolist() == [-1, 0, 1]

    def test_hulls_that_cross(self, method, form):
        slab = proven(
            Hull(form([[0, 0], [1, 1]])), Hull(form([[1, 0], [0, 1]])), "intersecting", method=method
        )
        assert slab.x == pytest.approx([0.5, 0.5]) and slab.width == 0 and slab.nit < 50

    def test_hulls_that_touch(self, method, form):
        slab = proven(Hull(form(SQUARE)), Hull(form([[1, 1], [2, 3], [3, 2]])), "intersecting", method=method)
        assert slab.x == pytest.approx([1, 1])

    def test_a_cap_shrinks_the_hull(self, method, form):
        line = form([[0.0], [1], [2], [10]])
        distances = [
            projected(Hull(line, cap), [11], method=method).distance for cap in (None, 7, 0.5, 0.4, 0.25)
        ]
        assert distances == pytest.approx([1, 1, 5, 6, 7.75])


def test_a_hull_needs_points():
    with pytest.raises(ValueError, match="points is empty"):
        Hull(np.empty((0, 2)))
    with pytest.raises(ValueError, match=r"points\[1, 0\] is NaN"):
        Hull([[0, 0], [np.nan, 1]])
    with pytest.raises(ValueError, match="cap must be at least 1/4"):
        Hull(SQUARE, 0.2)
    with pytest.raises(ValueError, match="different dimensions"):
        fejer.separate(Hull(SQUARE), Hull([[1]]))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("count", "dim", "gap", "cap"),
    [(600, 5, 0.1, None), (300, 30, 0.1, None), (30, 300, 0, None), (400, 6, -0.3, 0.013)],
)
def test_widths_agree_with_piqp(method, count, dim, gap, cap):
    first, second = clouds(count, dim, gap=gap)
    slab = proven(Hull(first, cap), Hull(second, cap), method=method)
    assert slab.width == pytest.approx(piqp_distance(first, second, cap or 1), rel=1e-6)
    assert slab.weights[0] @ first == pytest.approx(slab.x)


@pytest.mark.parametrize("method", ["auto", "interior"])
def test_sonar_is_only_just_separable(data, method):
    cells = np.loadtxt(data / "labelled" / "sonar.csv", delimiter=",", dtype=str)
    points, first = cells[:, :-1].astype(float), cells[:, -1] == cells[0, -1]
    slab = proven(Hull(points[first]), Hull(points[~first]), method=method)
    assert slab.width == pytest.approx(piqp_distance(points[first], points[~first]), rel=1e-6)
    assert slab.width == pytest.approx(0.00216, abs=1e-5)


@pytest.mark.parametrize(("unit", "shift"), [(1e-12, 0), (1e12, 0), (1, 1e6), (1e-3, -1e4)])
@pytest.mark.parametrize("form", [np.array, sp.csr_array])
@pytest.mark.parametrize("cap", [None, 0.01])
def test_units_and_origin_do_not_matter(unit, shift, form, cap):
    first, second = clouds(500, 4)
    moved = proven(Hull(form(unit * first + shift), cap), Hull(form(unit * second + shift), cap))
    assert moved.width == pytest.approx(
        unit * proven(Hull(first, cap), Hull(second, cap)).width, rel=1e-6, abs=0
    )


def test_a_feature_in_large_units_does_not_hide_a_gap():
    slab = fejer.separate(Hull([[-1e9, 0], [1e9, 0]]), Hull([[-1e9, 1], [1e9, 1]]))
    assert slab.status == "optimal" and slab.width == pytest.approx(1)


def test_only_a_few_points_are_worked_on():
    first, second = clouds(20_000, 10)
    separator = fejer.Separator(Hull(first), Hull(second))
    slab = separator.solve()
    assert slab.status == "optimal" and separator._core.work()["largest_set"] < 1000
    assert sum(map(np.count_nonzero, slab.weights)) <= 11
    assert separator.solve().nit == 0


def test_sparse_points_with_a_million_features():
    rng = np.random.default_rng(0)
    columns = rng.integers(0, 500, (600, 8)) * 2000
    points = sp.csr_array((rng.random(columns.size), columns.ravel(), np.arange(601) * 8), shape=(600, 10**6))
    slab = proven(Hull(points[:300]), Hull(points[300:]))
    packed = points[:, np.unique(columns)].toarray()
    assert slab.width == pytest.approx(
        proven(Hull(packed[:300]), Hull(packed[300:]), method="interior").width
    )
    assert slab.side(points).tolist() == [-1] * 300 + [1] * 300


@st.composite
def lattice_hulls(draw, dim):
    """Small whole coordinates, which make repeated, collinear and touching points common."""
    rows = draw(st.lists(st.lists(st.integers(-2, 2), min_size=dim, max_size=dim), min_size=1, max_size=9))
    points = np.array(rows, dtype=float) + draw(st.integers(0, 3))
    cap = draw(st.sampled_from([None, None, 1 / len(rows), max(0.5, 1 / len(rows)), 1.3 / len(rows)]))
    return Hull(sp.csr_array(points) if draw(st.booleans()) else points, cap)


@settings(max_examples=300)
@given(st.integers(1, 4).flatmap(lambda dim: st.tuples(lattice_hulls(dim), lattice_hulls(dim))))
def test_degenerate_hulls_get_one_verdict(hulls):
    slabs = [fejer.separate(*hulls, method=method) for method in ("auto", "interior")]
    assert all(fejer.check(slab, *hulls) for slab in slabs)
    assert slabs[0].distance == pytest.approx(slabs[1].distance, abs=1e-7)


@settings(max_examples=150)
@given(lattice_hulls(3), st.booleans())
def test_a_box_is_the_hull_of_its_corners(hull, swap):
    box, corners = Polyhedron.box(0, 1, 3), Hull(list(itertools.product([0, 1], repeat=3)))
    expected = fejer.separate(hull, corners)
    slab = proven(*((box, hull) if swap else (hull, box)), expected.status)
    assert slab.width == pytest.approx(expected.width, abs=1e-7)
    assert slab.weights[not swap] is None


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("cap", [None, 0.01])
def test_against_a_half_space(method, cap):
    points = np.random.default_rng(1).normal(size=(2000, 4))
    heights = np.sort(points.sum(axis=1) / 2)
    half_space = Polyhedron(np.ones((1, 4)), lower=20)
    slab = proven(Hull(points, cap), half_space, method=method)
    assert slab.width == pytest.approx(10 - heights[-100 if cap else -1 :].mean())
    proven(half_space.replace(lower=1), Hull(points, cap), "intersecting", method=method)


@pytest.mark.parametrize("empty", [Polyhedron([[0, 0]], -1), Polyhedron([[1, 1], [-1, -1]], [0, -1])])
def test_against_an_empty_polyhedron(empty):
    assert proven(Hull(SQUARE), empty, "infeasible").empty == "N"
    assert proven(empty, Hull(SQUARE), "infeasible").empty == "M"


@pytest.mark.parametrize("method", METHODS)
def test_a_batch_is_like_clipping(method):
    cube = Hull(list(itertools.product([0, 1], repeat=3)))
    points = np.random.default_rng(2).uniform(-0.5, 1.5, (40, 3))
    result = projected(cube, points, method=method)
    assert result.x == pytest.approx(points.clip(0, 1), abs=1e-7)
    assert result.weights @ cube.points == pytest.approx(result.x, abs=1e-7)
    assert fejer.project(cube, np.empty((0, 3))).weights.shape == (0, 8)


def test_a_point_inside_is_its_own_projection():
    result = projected(Hull(SQUARE), [0.3, 0.1])
    assert result.x.tolist() == [0.3, 0.1] and result.distance == 0


def test_updates_between_hulls_and_polyhedra():
    rng = np.random.default_rng(3)
    sets = [
        Hull(SQUARE),
        Polyhedron.box(0, 2, 2),
        Hull(rng.random((300, 2)), 0.1),
        Hull(rng.random((200, 2)), 0.02),
    ]
    others = [
        Hull([[5, 5]]),
        Polyhedron([[-1, 0]], -4),
        Hull(rng.random((90, 2))),
        Hull(rng.random((150, 2)) - 3),
    ]
    projector, separator = fejer.Projector(sets[0]), fejer.Separator(sets[0], others[0])
    for i, j in rng.integers(0, 4, (60, 2)):
        projector.update(sets[i])
        separator.update(sets[i], others[j])
        assert fejer.check(projector.project([3, j]), sets[i], [3, j])
        assert fejer.check(separator.solve(), sets[i], others[j])
    separator.update(Hull([[0, 0, 0]]), Hull([[0, 0, 2]]))
    assert separator.solve().width == 2


def test_a_warm_start_saves_steps():
    first, second = clouds(3000, 30)
    separator = fejer.Separator(Hull(first), Hull(second))
    separator.solve()
    moved = Hull(second + 1e-4 * np.random.default_rng(0).normal(size=second.shape))
    separator.update(N=moved)
    warm, cold = separator.solve(), proven(Hull(first), moved)
    assert warm.width == pytest.approx(cold.width, rel=1e-8) and warm.nit < cold.nit / 3


@pytest.mark.parametrize("method", METHODS)
def test_limits_and_callbacks(method):
    M, N = map(Hull, clouds(2000, 30))
    for limit, status in [
        ({"max_iter": 0}, "iteration_limit"),
        ({"max_iter": 3}, "iteration_limit"),
        ({"time_limit": 0}, "time_limit"),
    ]:
        slab = fejer.separate(M, N, method=method, **limit)
        assert slab.status == status and slab.nit <= limit.get("max_iter", 0)
        assert slab.weights[0] @ M.points == pytest.approx(slab.x)
    seen = []

    def watch(slab):
        seen.append(slab.distance)
        if len(seen) == 5:
            raise StopIteration

    assert fejer.separate(M, N, method=method, callback=watch).status == "stopped"
    assert len(seen) == 5 and np.isfinite(seen).all()


def test_an_update_from_a_callback_is_taken_up():
    M, N = map(Hull, clouds(500, 10))
    other = Polyhedron.box(9, None, 10)
    separator = fejer.Separator(M, N)
    slab = separator.solve(callback=lambda _: separator.version or separator.update(N=other))
    assert slab.version == 1 and fejer.check(slab, M, other)


def test_limits_in_a_batch():
    hull, points = Hull(clouds(400, 10)[0]), np.random.default_rng(0).normal(size=(20, 10))
    assert fejer.project(hull, points, max_iter=1).status == "iteration_limit"
    assert fejer.project(hull, points, time_limit=0).status == "time_limit"
    assert fejer.project(hull, points, callback=lambda _: next(iter(()))).status == "stopped"


def test_the_check_refuses_false_claims():
    M, N = Hull([[0, 0], [0, 2], [-1, 1]]), Hull([[3, 1], [5, 0]])
    slab = proven(M, N)
    for change in (
        {"offsets": (-0.1, 2.9)},
        {"weights": (np.array([0.4, 0.6, 0]), slab.weights[1])},
        {"weights": (None, None)},
        {"status": fejer.Status.INTERSECTING, "width": 0, "distance": 0},
    ):
        assert not fejer.check(dataclasses.replace(slab, **change), M, N)
    assert not fejer.check(slab, Hull(M.points, 0.4), N)
    corner = dataclasses.replace(projected(Hull([[0, 0]]), [3, 1]), weights=np.array([1.0, 0, 0]))
    assert fejer.check(corner, M, [3, 1]).failures == ["no point is nearer"]


def test_the_check_measures_a_meeting_by_the_spread():
    far = np.array([[0.0, 0], [1, 0]]) + 1e6
    meeting = proven(Hull(far), Hull(far), "intersecting")
    assert not fejer.check(meeting, Hull(far), Hull(far + 1e-5))
