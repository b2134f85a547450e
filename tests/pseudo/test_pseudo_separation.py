import fejer
import numpy as np
import pytest
from fejer import Polyhedron, separate
from scipy.optimize import linprog
from slow_fejer import HalfSpaces, polytope

METHODS = ("alternating", "fejer", "published")


def pair(seed, n=6):
    return polytope(seed, 8 * n, n)[0], polytope(seed + 100, 8 * n, n, centre=5.0)[0]


def reach(P, direction):
    return -linprog(-direction, A_ub=P.A, b_ub=P.upper, bounds=(None, None)).fun


@pytest.mark.parametrize("seed", range(6))
def test_alternating_reaches_the_closest_pair(seed):
    M, N = pair(seed, 2 + 3 * seed)
    result = separate(M, N, method="alternating")
    assert (result.status, result.method) == ("optimal", "alternating")
    assert fejer.check(result, M, N)
    assert result.width == pytest.approx(separate(M, N).width, rel=1e-7)


@pytest.mark.parametrize(
    "options",
    [{"method": "fejer"}, {"method": "published"}, {"method": "fejer", "blocks": 4, "local_steps": 20}],
)
@pytest.mark.parametrize("seed", range(4))
def test_algorithm_f_gives_true_bounds(seed, options):
    M, N = pair(seed)
    result, widest = separate(M, N, **options), separate(M, N).width
    assert fejer.check(result, M, N)
    assert result.offsets == pytest.approx((reach(M, result.normal), -reach(N, -result.normal)), abs=1e-6)
    assert 0.5 * widest < result.width <= widest + 1e-7 <= result.distance + 2e-7 < 1.2 * widest
    assert result.status == ("feasible" if result.distance > result.width + 1e-6 else "optimal")


def test_algorithm_f_round_for_round():
    M, N = pair(0, 3)
    seen, w = [], np.zeros(3)
    result = separate(M, N, method="published", max_iter=3, callback=seen.append)
    assert (result.status, result.nit, len(seen)) == ("iteration_limit", 3, 3)
    assert fejer.separate(M, N).width >= result.width > 0
    for state in seen:
        ends = []
        for slow in (HalfSpaces(M), HalfSpaces(N)):
            ends.append(w)
            while slow.violations(ends[-1]).max() > 1e-9:
                ends[-1] = slow.phi(ends[-1])
        assert np.r_[state.x, state.y] == pytest.approx(np.concatenate(ends), abs=1e-5)
        w = sum(ends) / 2


@pytest.mark.parametrize(("n", "method"), [(1024, "fejer"), (64, "alternating"), (16, "published")])
def test_the_model_pair(n, method):
    M, N = fejer.models.separation(n)
    result = separate(M, N, method=method)
    assert result.success and fejer.check(result, M, N)
    assert (result.width, result.distance) == pytest.approx((10_000, 10_000), rel=1e-4)


@pytest.mark.parametrize("method", METHODS)
def test_sets_that_meet_and_sets_without_end(method):
    left = Polyhedron([[1, 0, 0]], 0)
    slab = separate(left, Polyhedron([[-1, 0, 0]], -1), method=method)
    assert slab.success and slab.width == pytest.approx(1)
    for M, N in (
        (left, Polyhedron([[-1, 0, 0]], 0)),
        (left.translate([-3, 0, 0]), Polyhedron([[-1, 1, 0]], -1)),
    ):
        result = separate(M, N, method=method)
        assert result.status == "intersecting" and fejer.check(result, M, N)


@pytest.mark.parametrize("method", ["alternating", "fejer"])
def test_an_empty_set_is_named(method):
    M, N = Polyhedron.box(0, 1, dim=2), Polyhedron([[1, 1], [-1, -1]], [1, -2])
    result = separate(M, N, method=method)
    assert (result.status, result.empty) == ("infeasible", "N")
    assert fejer.check(result, M, N)


def test_one_separator_changes_method_and_data():
    M, N = pair(1)
    separator = fejer.Separator(M, N)
    widths = [separator.solve(method=method).width for method in ("alternating", "auto")]
    assert widths[0] == pytest.approx(widths[1])
    separator.update(N=N.translate(np.ones(6)))
    assert separator.solve(method="alternating").width == pytest.approx(separator.solve().width)
    assert separator.solve(method="fejer").width > widths[0]
    assert separator.solve(method="fejer", time_limit=0).status == "time_limit"


def test_options_that_do_not_apply():
    M, N = pair(0)
    with pytest.raises(ValueError, match='need method="fejer"'):
        separate(M, N, blocks=2)
    with pytest.raises(TypeError, match="needs two polyhedra"):
        separate(M, fejer.Hull(np.eye(6)), method="fejer")


@pytest.mark.parametrize("method", ["alternating", "fejer", "published"])
def test_the_rounds_begin_at_the_start(method):
    M, N = fejer.Polyhedron.box([0, 0], [1, 10]), fejer.Polyhedron.box([3, 0], [4, 10])
    for start, height in [(None, 0), ([-5, 7], 7), ([[0, 2], [9, 6]], 4)]:
        slab = fejer.separate(M, N, method=method, start=start)
        np.testing.assert_allclose([slab.x, slab.y], [[1, height], [3, height]], atol=1e-6)
    again = fejer.separate(M, N, method=method, start=slab)
    assert again.nit == 1 and again.x == pytest.approx(slab.x)
    with pytest.raises(ValueError, match="start"):
        fejer.separate(M, N, method=method, start=[1, 2, 3])
