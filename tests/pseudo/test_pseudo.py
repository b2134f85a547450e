import math
import os
import signal
import threading

import fejer
import numpy as np
import pytest
from fejer import Polyhedron, pseudoproject
from hypothesis import given, settings
from hypothesis import strategies as st
from slow_fejer import HalfSpaces, polytope


def path_of(P, y, rounds, **options):
    path = []
    result = pseudoproject(P, y, max_iter=rounds, callback=lambda r: path.append(r.x), **options)
    assert result.rounds == len(path) > 0
    return path


def assert_lands(result, P, y):
    assert result.status == "feasible"
    assert P.contains(result.x, result.tol)
    assert fejer.check(result, P, y)


def pyramid(n):
    return fejer.models.separation(n)[0], np.r_[10_000.0, np.full(n - 1, -10_000.0)]


@pytest.mark.parametrize("sparse", [False, True])
@pytest.mark.parametrize("weighted", [False, True])
def test_the_published_map_step_for_step(sparse, weighted):
    P, x = polytope(1, sparse=sparse, mixed=True)
    rng = np.random.default_rng(0)
    options = (
        {"weights": rng.uniform(0.1, 5, 38), "relaxation": rng.uniform(0.2, 1.9, 38)} if weighted else {}
    )
    slow = HalfSpaces(P, **options)
    for point in path_of(P, x, 50, method="published", **options):
        x = slow.phi(x)
        assert point == pytest.approx(x, abs=1e-12)


@pytest.mark.parametrize(("blocks", "steps"), [(1, 4), (2, 1), (3, 5), (8, 40), (5, 300), (20, 3)])
@pytest.mark.parametrize("sparse", [False, True])
def test_the_exchange_coupling_round_for_round(blocks, steps, sparse):
    P, x = polytope(2, sparse=sparse, mixed=True)
    slow = HalfSpaces(P, relaxation=1.5)
    for point in path_of(P, x, 5, method="published", blocks=blocks, local_steps=steps, relaxation=1.5):
        x = slow.exchange_round(x, blocks, steps)
        assert point == pytest.approx(x, abs=1e-9)


def test_the_search_shortens_a_join_that_overshoots():
    P, y = Polyhedron(np.ones((1, 12)), 1, lower=1), np.arange(12.0)
    result = pseudoproject(P, y, method="published", blocks=6, local_steps=100)
    assert result.rounds == 1
    assert result.x == pytest.approx(y - (y.sum() - 1) / 12)


@pytest.mark.parametrize(("blocks", "steps"), [(2, 1), (3, 7)])
def test_the_anchored_coupling_round_for_round(blocks, steps):
    P, x = polytope(3, mixed=True)
    slow, parts = HalfSpaces(P), np.array_split(np.arange(P.dim), blocks)
    anchors = [slow.anchor(x, block) for block in parts]
    for point in path_of(P, x, 10, method="published", blocks=blocks, local_steps=steps, coupling="anchored"):
        x = np.concatenate([slow.block_steps(x, *pair, steps) for pair in zip(anchors, parts, strict=True)])
        assert point == pytest.approx(x, abs=1e-5)


def test_anchored_rounds_follow_the_papers_law():
    P, y = pyramid(1536)
    y /= 10_000  # a shorter way, at the same rate
    projector = fejer.Pseudoprojector(P, method="published", blocks=256, coupling="anchored", tol=1e-2)
    first = projector.project(y)
    assert_lands(first, P, y)
    assert first.rounds > 10_000
    for steps in (500, 5000):
        assert projector.project(y, local_steps=steps).rounds == math.ceil(first.rounds / steps)


@pytest.mark.parametrize("method", ["auto", "published"])
def test_an_anchored_miss_is_stalled(method):
    P = Polyhedron(np.ones((1, 6)), 1, lower=1)
    result = pseudoproject(P, np.ones(6), method=method, blocks=3, local_steps=10, coupling="anchored")
    assert (result.status, result.success) == ("stalled", False)
    assert result.residuals["primal"] > 0.1


@pytest.mark.parametrize("blocks", [1, 2, 3, 7, 12, 50])
@pytest.mark.parametrize("steps", [1, 2, 30, 1000])
def test_the_exchange_coupling_lands(blocks, steps):
    plane = Polyhedron(np.ones((1, 12)), 1, lower=1), np.arange(12.0)
    for P, y in (plane, polytope(blocks, n=12), polytope(steps, n=12, sparse=True)):
        assert_lands(pseudoproject(P, y, method="published", blocks=blocks, local_steps=steps), P, y)


def test_threads_do_not_change_the_subspace_sweeps():
    P, y = pyramid(64)
    one, two = (pseudoproject(P, y, blocks=9, local_steps=200, threads=threads) for threads in (1, 2))
    assert_lands(one, P, y)
    assert (one.method, one.rounds, one.x.tolist()) == ("subspace", two.rounds, two.x.tolist())


@settings(max_examples=150)
@given(st.integers(0, 10**6), st.integers(1, 60), st.integers(1, 25), st.booleans(), st.booleans())
def test_the_default_lands_at_most_twice_as_far_as_the_nearest_point(seed, m, n, sparse, mixed):
    P, y = polytope(seed, m, n, sparse, mixed)
    result = pseudoproject(P, y)
    assert_lands(result, P, y)
    nearest = fejer.project(P, y).distance
    assert nearest - 1e-6 <= result.distance <= 2 * nearest + 1e-6


def test_the_default_needs_few_steps():
    P, y = polytope(0, 400, 200)
    result = pseudoproject(P, y)
    assert result.method == "extrapolated"
    assert result.rounds <= 30
    assert result.distance <= 1.1 * fejer.project(P, y).distance


def test_weights_steer_the_default():
    corner = Polyhedron(np.eye(2), 0)
    assert path_of(corner, [1, 1], 1, weights=[3, 1])[0] == pytest.approx([-0.2, 0.6])


def test_the_default_lands_on_every_netlib_polyhedron(data):
    paths = sorted((data / "netlib").glob("*.mps*"))
    assert len(paths) == 98
    for path in paths:
        P = fejer.read(path).polyhedron
        y = np.random.default_rng(0).uniform(-1, 1, P.dim)
        assert fejer.check(result := pseudoproject(P, y), P, y), path.name
        assert result.status == "feasible", path.name


EMPTY = [
    Polyhedron([[1], [-1]], [2, -2.00001]),
    Polyhedron([[1, -1], [-1, 1], [1, 1]], [0, -1e-4, 3]),
    Polyhedron([[1, 1, 1]], -1, bounds=(0, None)),
]


@pytest.mark.parametrize("P", EMPTY)
def test_an_empty_set(P):
    y = np.full(P.dim, 5.0)
    for options in ({}, {"blocks": 2, "local_steps": 3}):
        result = pseudoproject(P, y, **options)
        assert result.status == "infeasible"
        assert fejer.check(result, P, y)
    assert pseudoproject(P, y, method="published").status == "stalled"


def test_anchors_prove_a_set_empty():
    result = pseudoproject(EMPTY[2], np.ones(3), blocks=3, coupling="anchored")
    assert (result.status, result.conflict) == ("infeasible", [0])


@pytest.mark.parametrize("options", [{}, {"method": "published"}, {"blocks": 2, "coupling": "anchored"}])
def test_small_cases(options):
    assert pseudoproject(Polyhedron(np.empty((0, 2))), [3, 2], **options).x.tolist() == [3, 2]
    inside = pseudoproject(Polyhedron([[1, 1]], 9), [3, 2], max_iter=0, **options)
    assert (inside.status, inside.rounds, inside.distance) == ("feasible", 0, 0)
    assert pseudoproject(Polyhedron([[0, 0], [1, 0]], [0, 1]), [3, 2], **options).x == pytest.approx([1, 2])
    assert pseudoproject(Polyhedron.box(0, 1, dim=2), [0.25, 3], **options).x.tolist() == [0.25, 1]
    assert pseudoproject(Polyhedron([[0, 0]], -1), [3, 2], **options).conflict == [0]


@pytest.mark.parametrize("options", [{}, {"method": "published"}, {"blocks": 3, "local_steps": 9}])
def test_a_batch_equals_its_points(options):
    P, y = polytope(4)
    points = y + np.random.default_rng(0).normal(size=(9, P.dim))
    batch = pseudoproject(P, points, **options)
    assert fejer.check(batch, P, points)
    singles = [pseudoproject(P, point, **options) for point in points]
    assert batch.x.tolist() == [single.x.tolist() for single in singles]
    assert batch.rounds.tolist() == [single.rounds for single in singles]
    assert batch.statuses == ("feasible",) * 9
    assert pseudoproject(P, points[:0], **options).x.shape == (0, P.dim)


def test_a_batch_on_an_empty_set():
    result = pseudoproject(EMPTY[2], np.ones((3, 3)))
    assert result.statuses == ("infeasible",) * 3
    assert fejer.check(result, EMPTY[2], np.ones((3, 3)))


def test_an_update_equals_a_fresh_run():
    (P, y), (Q, _) = polytope(5), polytope(6, m=11, sparse=True)
    projector = fejer.Pseudoprojector(P, blocks=3, local_steps=5)
    projector.project(y)
    for changed in (P.replace(upper=P.upper + 1), Q):
        projector.update(changed)
        assert (
            projector.project(y).x.tolist() == pseudoproject(changed, y, blocks=3, local_steps=5).x.tolist()
        )


def test_limits_and_stops():
    P, y = pyramid(200)

    def stop(result):
        if result.rounds == 3:
            raise StopIteration

    for options in ({"method": "published"}, {"blocks": 4, "local_steps": 2}):
        ends = [
            pseudoproject(P, y, **options, **end)
            for end in ({"max_iter": 0}, {"max_iter": 7}, {"callback": stop})
        ]
        assert [(end.status, end.rounds) for end in ends] == [
            ("iteration_limit", 0),
            ("iteration_limit", 7),
            ("stopped", 3),
        ]
        assert pseudoproject(P, y, time_limit=0, **options).status == "time_limit"


def test_a_long_round_heeds_the_clock_and_ctrl_c():
    P = Polyhedron([[1, 1e-6, 0, 1], [-1, 1e-6, 0, 1]], -1)
    projector = fejer.Pseudoprojector(P, method="published", blocks=2, local_steps=2**31 - 1, relaxation=1e-6)
    assert projector.project(np.ones(4), time_limit=0.05).status == "time_limit"
    timer = threading.Timer(0.1, os.kill, (os.getpid(), signal.SIGINT))
    with pytest.raises(KeyboardInterrupt):
        timer.start()
        projector.project(np.ones(4), threads=1)
    assert projector.project([0, 0, 0, -5]).status == "feasible"


def test_a_large_relaxation_warns():
    P, y = pyramid(30)
    with pytest.warns(UserWarning, match="need not converge") as caught:
        bold = pseudoproject(P, y, method="published", relaxation=2.5)
    assert caught[0].filename == __file__
    assert bold.rounds < pseudoproject(P, y, method="published").rounds / 2
    with pytest.warns(UserWarning):
        assert (
            pseudoproject(Polyhedron([[1]], 0, lower=0), [1], method="published", relaxation=9).status
            == "stalled"
        )


@pytest.mark.parametrize(
    ("options", "error", "words"),
    [
        ({"blocks": 0}, ValueError, "blocks must be at least 1"),
        ({"local_steps": 1.5}, TypeError, "local_steps must be a whole number"),
        ({"local_steps": 2**40}, ValueError, "local_steps must be at most"),
        ({"coupling": "loose"}, ValueError, "coupling must be one of"),
        ({"method": "newton"}, ValueError, "method must be one of"),
        ({"relaxation": 0}, ValueError, "relaxation must be positive"),
        ({"relaxation": math.inf}, ValueError, "relaxation must be finite"),
        ({"relaxation": [1, 1, 1]}, ValueError, "needs method"),
        ({"weights": [1, -1, 1]}, ValueError, r"weights\[1\] must be positive"),
        ({"weights": [1, math.nan, 1]}, ValueError, r"weights\[1\] is NaN"),
        ({"weights": [1]}, ValueError, "weights must have 3 entries"),
        ({"block": 2}, TypeError, "did you mean 'blocks'"),
    ],
)
def test_bad_options(options, error, words):
    with pytest.raises(error, match=words):
        pseudoproject(Polyhedron.simplex(2), [1, 1], **options)
