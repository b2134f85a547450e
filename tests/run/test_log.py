"""The log and the stats tell what was done, and watching changes none of it."""

import re

import fejer
import numpy as np
import pytest
import scipy.sparse as sp
from fejer import Hull, LinearProgram, Polyhedron


def polyhedron(seed, m=60, n=40):
    rng = np.random.default_rng(seed)
    A = sp.random_array((m, n), density=0.15, rng=rng, data_sampler=rng.standard_normal)
    return Polyhedron(A.tocsr(), rng.random(m), bounds=(-3, 3))


P, Y = polyhedron(0), np.random.default_rng(1).normal(size=(9, 40)) * 4
LP = LinearProgram(Y[0], P)
EMPTY = P & Polyhedron(-P.A, -P.upper - 0.1)
CLOUDS = [Hull(np.random.default_rng(k).normal(size=(300, 40)) + k, cap=0.05) for k in (0, 1)]
JOBS = {
    "project": lambda **options: fejer.project(P, Y[0], **options),
    "newton": lambda **options: fejer.project(P, Y[0], method="newton", **options),
    "batch": lambda **options: fejer.project(P, Y, **options),
    "hull": lambda **options: fejer.project(CLOUDS[0], Y[0], **options),
    "separate": lambda **options: fejer.separate(P, polyhedron(2).translate(3 * Y[1]), **options),
    "meeting": lambda **options: fejer.separate(P, polyhedron(2), **options),
    "clouds": lambda **options: fejer.separate(*CLOUDS, **options),
    "mixed": lambda **options: fejer.separate(CLOUDS[0], P.translate(3 * Y[1]), **options),
    "solve": lambda **options: fejer.solve(LP, **options),
    "nearest": lambda **options: fejer.solve(LP, nearest=Y[1], **options),
    "empty": lambda **options: fejer.solve(LP.replace(polyhedron=EMPTY), **options),
    "track": lambda **options: fejer.NSLP(LP).solve(**options),
    "pseudoproject": lambda **options: fejer.pseudoproject(P, Y[0], **options),
    "explain": lambda **options: fejer.explain(EMPTY, **options),
    "repair": lambda **options: fejer.repair(EMPTY, **options),
}
WATCHERS = [{"callback": lambda _: None}, {"verbose": True}, {"progress": True}]


def assert_same_run(watched, plain):
    assert (watched.status, watched.nit, watched.method) == (plain.status, plain.nit, plain.method)
    assert watched.stats | {"seconds": 0} == plain.stats | {"seconds": 0}
    np.testing.assert_array_equal(getattr(watched, "x", None), getattr(plain, "x", None))


@pytest.mark.parametrize("job", JOBS)
def test_watching_changes_nothing(job):
    plain = JOBS[job](threads=1)
    for watcher in WATCHERS:
        assert_same_run(JOBS[job](threads=1, **watcher), plain)


def test_watching_changes_nothing_on_real_empty_programs(data):
    for name in ("klein2", "klein3", "bgetam", "refinery", "qual", "vol1", "pang"):
        lp = fejer.read(next((data / "infeasible").glob(f"{name}.*")))
        assert_same_run(fejer.solve(lp, threads=1, **WATCHERS[0]), fejer.solve(lp, threads=1))


@pytest.mark.parametrize("job", JOBS)
def test_stats_add_up_and_stand_in_the_log(job, capsys):
    result = JOBS[job](verbose=True)
    out, log = capsys.readouterr()
    assert out == ""
    assert sum(result.stats["steps"].values()) == result.nit
    assert sum(result.stats["seconds"].values()) >= result.seconds
    assert all(re.search(rf"s +\d+%  {phase}$", log, re.MULTILINE) for phase in result.stats["seconds"])
    assert all(f"steps of {stage}" in log for stage in result.stats["steps"])


def test_the_log_gives_the_size_the_presolve_the_reason_and_each_step(capsys):
    lp = LP.replace(bounds=(np.r_[0, np.full(39, -3)], np.r_[0, np.full(39, 3)]))
    result = fejer.solve(lp, method="interior", verbose=True)
    log = capsys.readouterr().err
    assert f"solve: 60 rows, 40 columns, {P.A.nnz} entries" in log
    assert re.search(r"presolve: removed \d+ rows and [1-9]\d* columns", log)
    assert "interior: few steps" in log
    assert log.count(" objective ") >= 5
    assert f"{result.stats['factorisations']} factorisations" in log


def test_a_long_run_is_thinned(capsys):
    result = fejer.solve(LP, method="sweep", max_iter=1000, tol=1e-30, verbose=True)
    assert result.nit == 1000
    assert len(capsys.readouterr().err.splitlines()) < 70


def test_silence_is_the_default_and_disp_prints_the_log(capsys):
    fejer.linprog([1, 1], A_ub=[[-1, -2]], b_ub=[-1])
    assert capsys.readouterr() == ("", "")
    fejer.linprog([1, 1], A_ub=[[-1, -2]], b_ub=[-1], options={"disp": True})
    assert "optimal after" in capsys.readouterr().err


@pytest.mark.parametrize("job", ["project", "batch", "hull", "separate", "clouds", "solve"])
def test_a_start_at_the_answer_saves_steps(job):
    options = {"method": "sweep"} if job == "batch" else {}
    cold = JOBS[job](**options)
    warm = JOBS[job](start=cold, **options)
    assert warm.status == cold.status == "optimal"
    assert warm.nit < cold.nit
    assert getattr(warm, "distance", None) == pytest.approx(getattr(cold, "distance", None))
    assert getattr(warm, "fun", None) == pytest.approx(getattr(cold, "fun", None))


@pytest.mark.parametrize("job", ["project", "hull", "separate", "clouds", "mixed", "solve"])
def test_a_poor_start_only_costs_time_and_one_of_the_wrong_size_is_refused(job):
    cold = JOBS[job]()
    for start in (np.zeros(40), 1e9 * Y[3]):
        warm = JOBS[job](start=start)
        assert warm.status == "optimal"
        assert getattr(warm, "distance", None) == pytest.approx(getattr(cold, "distance", None))
        assert getattr(warm, "fun", None) == pytest.approx(getattr(cold, "fun", None))
    with pytest.raises(ValueError, match="start"):
        JOBS[job](start=np.zeros(39))


def test_the_result_of_another_problem_as_a_start():
    assert fejer.solve(LP, start=fejer.solve(LP.replace(upper=-100))).success
    with pytest.raises(
        ValueError, match=r"start.multipliers has shape \(120,\), but this problem needs \(60,\)"
    ):
        fejer.solve(LP, start=JOBS["empty"]())
    with pytest.raises(TypeError, match="not a SeparationResult"):
        fejer.solve(LP, start=JOBS["clouds"]())
