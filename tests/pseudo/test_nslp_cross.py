import itertools
import shutil
import subprocess
import sys
from pathlib import Path

import fejer
import numpy as np
import pytest
from fejer import NSLP, LinearProgram, Polyhedron
from fejer.models import _translation, linear_program, translation
from tracking_helpers import assert_right, by_highs, packing_program, random_program

SMALL = LinearProgram([6, 1], Polyhedron([[1, 3], [-1, 2], [1, -8]], [9, -1, 2], bounds=(0, None)), True)


@pytest.fixture
def clock(monkeypatch):
    """The translations' clock, which the test sets."""
    now = [0.0]
    monkeypatch.setattr(_translation, "perf_counter", lambda: now[0])
    return now


def fejer_step(P, x, relaxation=1.0):
    rows = np.vstack([P.A, -P.A, np.eye(P.dim), -np.eye(P.dim)])
    limits = np.r_[P.upper, -P.lower, P.bounds[1], -P.bounds[0]]
    rows, limits = rows[np.isfinite(limits)], limits[np.isfinite(limits)]
    return x - relaxation * (np.maximum(rows @ x - limits, 0) / (rows**2).sum(axis=1)) @ rows / len(rows)


def cell_of(P, corner, edge):
    return P & Polyhedron.box(corner, corner + edge)


def test_the_small_program_of_the_thesis():
    assert NSLP(SMALL, method="cross").solve().x == pytest.approx([78 / 11, 7 / 11])


@pytest.mark.parametrize("n", [10, 20, 30])
def test_the_repaired_cross_reaches_the_optimum(n):
    model = NSLP(linear_program(n), method="cross").solve()
    assert model.status == "optimal" and model.x == pytest.approx([200] * (n - 1) + [100], rel=1e-9)
    for lp in (random_program(3 * n, n, n), packing_program(2 * n, n, n)):
        result = NSLP(lp, method="cross").solve()
        assert_right(result, lp)
        assert result.method == "cross" and result.nit < 60


@pytest.mark.parametrize("options", [{"K": 3, "s": 1e-4}, {"K": 21}, {"s": 1e5}])
def test_any_cross_climbs_a_gentle_slope_along_an_equality(options):
    P = Polyhedron([[1, 1, 1]], 50, lower=50, bounds=(0, None))
    lp = LinearProgram([1, 1.001, 1.002], P)
    assert_right(NSLP(lp, method="cross", **options).solve(), lp)


def test_a_round_of_the_repaired_cross_holds_the_exact_projections():
    lp, rounds = packing_program(6, 3), []
    NSLP(lp, method="cross", K=5, s=0.7).solve(callback=rounds.append)
    cross = rounds[0].cross
    aim = cross.centre + 0.7 * 5 * np.sqrt(3) * lp.c / np.linalg.norm(lp.c)
    assert cross.points.shape == (13, 3) and cross.corners[0] == pytest.approx(cross.centre - 0.35)
    assert 0 < cross.empty.sum() < 13
    for corner, point in zip(cross.corners, cross.points, strict=True):
        assert point == pytest.approx(fejer.project(cell_of(lp.polyhedron, corner, 0.7), aim).x, nan_ok=True)


def test_a_round_of_the_published_cross_holds_the_pseudoprojections():
    tracker, rounds = NSLP(SMALL, method="published", K=3, s=1.5), []
    tracker.quest([5, 1])
    tracker.solve(callback=rounds.append, max_iter=1)
    cross = rounds[0].cross
    assert cross.corners.tolist() == [[5, 1], [3.5, 1], [6.5, 1], [5, -0.5], [5, 2.5]]
    assert cross.empty.tolist() == [False, False, True, False, True]
    for corner in cross.corners[~cross.empty]:
        assert fejer_step(cell_of(SMALL.polyhedron, corner, 1.5), cross.centre) == pytest.approx([5, 1])

    tracker.quest([3, 0.5])
    cross = tracker.solve(max_iter=1, s=1).cross
    cell, x = cell_of(SMALL.polyhedron, cross.corners[2], 1), cross.centre
    for _ in range(500):
        x = fejer_step(cell, x)
    assert cross.points[2] == pytest.approx(x, abs=1e-4) and x[0] == pytest.approx(4)


@pytest.mark.parametrize("method", ["cross", "published"])
def test_the_centre_moves_to_the_centroid_and_the_edge_follows_the_rule(method):
    lp, rounds = packing_program(8, 3, 1), []
    NSLP(lp, method=method, s=0.05, shrink=0.4, stretch=1.7).solve(callback=rounds.append)
    crosses = [result.cross for result in rounds if result.cross is not None][:12]
    factors = set()
    for this, following in itertools.pairwise(crosses):
        values = np.nan_to_num(this.points @ lp.c, nan=-np.inf)
        best = [max(values[0], *values[1 + 4 * axis : 5 + 4 * axis]) for axis in range(3)]
        assert values[this.best] == pytest.approx(best)
        assert following.centre == pytest.approx(this.points[this.best].mean(axis=0))
        move = np.linalg.norm(following.centre - this.centre) / this.edge
        factors.add(factor := 0.4 if move < 0.25 else 1.7 if move > 0.75 else 1)
        assert following.edge == pytest.approx(factor * this.edge)
    assert 1.7 in factors


def test_the_published_cross_falls_short_and_does_not_claim_otherwise():
    shortfalls = []
    for lp in (linear_program(6), packing_program(10, 5), random_program(15, 4), SMALL):
        result = NSLP(lp, method="published").solve()
        assert result.status == "feasible" and fejer.check(result, lp)
        shortfalls.append(abs(result.fun / by_highs(lp)[1] - 1))
    assert max(shortfalls) > 1e-2


def test_the_stopping_distance_ends_the_run():
    result = NSLP(SMALL, method="cross", s=0.01, stop_distance=2).solve()
    assert (result.status, result.nit) == ("feasible", 1)


@pytest.mark.parametrize(("tries", "status"), [(3, "stalled"), (10, "feasible")])
def test_a_cross_that_has_lost_the_polyhedron_widens(tries, status):
    lp, edges = linear_program(2).replace(lower=0), []
    tracker = NSLP(lp, method="published", s=10, w=3, tries=tries)

    def move_away(result):
        if tracker.version == 0:
            tracker.update(lp.replace(polyhedron=lp.polyhedron.translate(1000)))
        elif result.cross.empty.all():
            edges.append(result.cross.edge)

    assert tracker.solve(callback=move_away).status == status
    assert np.array(edges[1:3]) / edges[0] == pytest.approx([3, 9])


@pytest.mark.parametrize("method", ["cross", "published"])
def test_an_empty_or_endless_program_is_never_optimal_and_the_next_recovers(method):
    tracker = NSLP(empty := SMALL.replace(upper=[1, -5, 2]), method=method)
    result = tracker.solve()
    assert result.status == "stalled" or (result.status == "infeasible" and fejer.check(result, empty))
    tracker.update(endless := SMALL.replace(upper=[None, -1, 2]))
    result = tracker.solve(max_iter=20_000)
    assert result.status in ("stalled", "iteration_limit") or fejer.check(result, endless)
    assert result.status != "optimal"
    tracker.update(SMALL)
    assert fejer.check(tracker.solve(), SMALL)


@pytest.mark.parametrize("method", ["cross", "published"])
def test_threads_do_not_change_the_rounds(method):
    lp = packing_program(10, 5)
    one, two = (NSLP(lp, method=method, threads=k, s=0.3).solve(max_iter=4) for k in (1, 2))
    assert one.status == "iteration_limit" and np.array_equal(one.cross.points, two.cross.points, True)
    assert NSLP(lp, method=method).solve(time_limit=0).status == "time_limit"


def test_ranks_share_the_cells(tmp_path):
    pytest.importorskip("mpi4py")
    launcher = shutil.which("mpiexec", path=str(Path(sys.executable).parent)) or shutil.which("mpiexec")
    if launcher is None:
        pytest.skip("mpiexec is absent")
    (script := tmp_path / "ranks.py").write_text(
        """
import numpy as np, fejer
from mpi4py import MPI
rng, comm = np.random.default_rng(0), MPI.COMM_WORLD
P = fejer.Polyhedron(rng.random((8, 5)), 4, bounds=(0, None))
lp = fejer.LinearProgram(rng.random(5), P, maximize=True)
for method in ("cross", "published"):
    alone, shared = (fejer.NSLP(lp, method=method, comm=c).solve(max_iter=2) for c in (None, comm))
    assert np.allclose(alone.cross.points, shared.cross.points, equal_nan=True)
moving = fejer.models.translation(lp, 1, every=25)
for method in ("cross", "auto"):
    result = fejer.NSLP(moving, method=method, comm=comm).solve()
    assert result.status == "optimal" and fejer.check(result, moving.at(result.version))
assert comm.allreduce(1) == 2
"""
    )
    done = subprocess.run(
        [launcher, "-n", "2", sys.executable, "-m", "mpi4py", script],
        capture_output=True,
        text=True,
        timeout=120,
    )
    assert done.returncode == 0, done.stderr


def test_quest_takes_the_published_steps_on_the_polyhedron_as_it_then_is():
    moving, seen = translation(linear_program(3), [1, 2, 0], every=4), []
    x = np.array([-50.0, 900, 10])
    NSLP(moving).quest(x, relaxation=1.5, callback=seen.append, max_iter=30)
    assert len(seen) == 30
    for step, result in enumerate(seen):
        x = fejer_step(moving.at(step // 4).polyhedron, x, 1.5)
        assert result.x == pytest.approx(x) and result.version == step // 4


def test_quest_catches_a_slow_polyhedron_and_loses_a_fast_one():
    lp = linear_program(3)
    slow = translation(lp, 5, every=150)
    caught = NSLP(slow).quest([-1e6, 0, 0])
    assert caught.status == "feasible" and caught.version > 0 and fejer.check(caught, slow.at(caught.version))
    assert NSLP(translation(lp, 200, every=2)).quest([-1, -1, -1]).status == "stalled"


def test_quest_takes_up_any_number_of_updates():
    lp = linear_program(3)
    tracker, versions = NSLP(lp), []

    def move(result):
        versions.append(result.version)
        if len(versions) < 50:
            tracker.update(lp.replace(polyhedron=lp.polyhedron.translate(10 * len(versions))))

    result = tracker.quest(-10, callback=move)
    assert versions[:50] == list(range(50)) and fejer.check(result, tracker.program)


def test_quest_on_an_empty_set_and_with_a_long_step():
    empty = LinearProgram([1], Polyhedron([[1], [1]], [0, None], lower=[None, 2]))
    result = NSLP(empty).quest()
    assert result.status == "infeasible" and fejer.check(result, empty)
    with pytest.warns(UserWarning, match="need not converge"):
        assert NSLP(linear_program(10)).quest(relaxation=10).status == "feasible"


@pytest.mark.parametrize("method", ["auto", "cross"])
def test_the_case_that_the_thesis_lost_is_tracked(clock, method):
    moving = translation(linear_program(30), 200, period=1.5)
    tracker = NSLP(moving, method=method)
    for _ in range(25):
        result = tracker.solve()
        assert result.status == "optimal" and result.version == clock[0] // 1.5
        assert result.x == pytest.approx(np.r_[[200] * 29, 100] + 200 * result.version, rel=1e-9)
        clock[0] += 1


def test_the_clock_runs_on_during_a_solve():
    moving = translation(linear_program(3), 200, period=1e-9)
    result = NSLP(moving).quest(-1, max_iter=50)
    assert result.status == "iteration_limit" and 50 <= result.version <= moving.shifts()


@pytest.mark.parametrize("method", ["auto", "interior", "cross"])
def test_a_shift_at_every_step_still_gets_an_answer(method):
    moving = translation(random_program(20, 4), 3, every=1)
    result = NSLP(moving, method=method).solve()
    assert result.version > 0
    assert_right(result, moving.at(result.version))


def test_a_translation_is_a_stream_of_programs_until_an_update_replaces_it(clock):
    lp = linear_program(2)
    stream = itertools.islice(translation(lp, [1, 10], every=2), 5)
    assert [r.x[1] for r in NSLP(lp).track(stream)] == pytest.approx([100, 100, 110, 110, 120])
    tracker = NSLP(lp)
    tracker.update(translation(lp, 1, period=1))
    clock[0] = 7.5
    assert (tracker.solve().x[0], tracker.version) == (207, 8)
    tracker.update(lp)
    clock[0] = 20
    assert (tracker.solve().x[0], tracker.version) == (200, 9)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: NSLP(SMALL, K=4), "K must be odd"),
        (lambda: NSLP(SMALL, K=1), "K must be at least 3"),
        (lambda: NSLP(SMALL, s=np.inf), "s must be between"),
        (lambda: NSLP(SMALL, w=1), "w must be finite and above 1"),
        (lambda: NSLP(SMALL, near=0.9), "near must be at most far"),
        (lambda: NSLP(SMALL, method="cross", K=10**9 + 1).solve(), "the limit is 50,000,000"),
        (lambda: NSLP(SMALL).quest([1, np.nan]), r"start\[1\] is NaN"),
        (lambda: translation(SMALL, 1), "either every"),
        (lambda: translation(SMALL, 1, every=1, period=1), "either every"),
        (lambda: translation(SMALL, 1, period=np.inf), "period must be finite"),
        (lambda: translation(SMALL, [1, 2, 3], every=1), r"d must have shape \(2,\)"),
    ],
)
def test_bad_options_are_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_the_pictures_show_the_cells_and_the_answers(tmp_path):
    pytest.importorskip("matplotlib").use("Agg")
    lp = linear_program(4)
    result = NSLP(lp, method="cross").solve(max_iter=1)
    ax = fejer.plot.cross(lp, result, variables=(1, 3))
    cells = {patch.get_xy() for patch in ax.patches if hasattr(patch, "get_width")}
    assert len(cells) == 9 and cells <= set(map(tuple, result.cross.corners[:, [1, 3]]))
    fejer.plot.save(ax, tmp_path / "cross.png")
    with pytest.raises(ValueError, match="no cross"):
        fejer.plot.cross(lp, fejer.solve(lp))
    with pytest.raises(ValueError, match="two different indices"):
        fejer.plot.cross(lp, result, variables=(0, 4))

    ax = fejer.plot.tracking(NSLP(lp).track([lp, lp.replace(lower=1e4), lp.replace(c=1)]), [0, 0.5, 2])
    assert ax.lines[0].get_ydata() == pytest.approx([1300, np.nan, 700], nan_ok=True)
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["optimal", "infeasible"]
    fejer.plot.save(ax, tmp_path / "tracking.png")


def test_a_published_run_says_how_far_short_it_stopped():
    lp = fejer.models.linear_program(4)
    short = fejer.NSLP(lp, method="published", K=11, s=0.01, stop_distance=2).solve()
    assert short.status == "feasible" and short.fun < 650
    assert f"({100 * (1 - short.fun / 1300):.3g}%) short of the optimum, 1300;" in short.message

    at_the_optimum = fejer.NSLP(lp, method="published", s=1e-6, stop_distance=2)
    at_the_optimum.quest([200, 200, 200, 100])
    assert "short" not in (there := at_the_optimum.solve()).message and there.status == "feasible"
    endless = fejer.LinearProgram([-1], fejer.Polyhedron([[1]], lower=0))
    assert "unbounded" in fejer.NSLP(endless, method="published", stop_distance=2).solve().message
