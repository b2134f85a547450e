"""checkpoint= and gather=False on one process. tests/ranks kills a run, and resumes it on other ranks."""

import fejer
import numpy as np
import pytest
import scipy.sparse as sp
from oracles import assert_proven, planted_program, planted_projection, scattered


@pytest.fixture
def saved(tmp_path):
    lp, path = planted_program(0)[0], tmp_path / "run"
    assert fejer.solve(lp, method="pdhg", max_iter=300, checkpoint=path).status == "iteration_limit"
    return lp, path


def test_a_run_in_pieces_takes_about_the_steps_of_one(tmp_path):
    P, y = scattered(600, 400, 8)
    whole = fejer.project(P, y, method="sweep")
    fejer.project(P, y, method="sweep", max_iter=3 * whole.nit // 4, checkpoint=tmp_path / "run")
    rest = fejer.project(P, y, method="sweep", checkpoint=tmp_path / "run")
    assert_proven(rest, P, y)
    assert rest.nit < whole.nit / 2
    assert [path.name for path in tmp_path.iterdir()] == ["run"]


def test_short_pieces_get_on_although_the_best_point_stays_the_same(tmp_path):
    lp, path, saved = planted_program(2)[0], tmp_path / "run", set()
    for _ in range(30):
        fejer.solve(lp, method="pdhg", max_iter=1, checkpoint=path)
        saved.add(path.read_bytes())
    assert len(saved) == 30


def test_it_is_saved_during_the_run_and_changes_nothing(tmp_path):
    lp, path = planted_program(1)[0], tmp_path / "run"

    def fail(result):
        if result.nit == 200:
            raise ZeroDivisionError

    with pytest.raises(ZeroDivisionError):
        fejer.solve(lp, method="pdhg", checkpoint=path, checkpoint_seconds=0, callback=fail)
    assert path.read_bytes().startswith(b'fejer checkpoint\n{"format_version": 1')
    path.unlink()
    kept = fejer.solve(lp, method="pdhg", checkpoint=path, checkpoint_seconds=0)
    np.testing.assert_array_equal(kept.x, fejer.solve(lp, method="pdhg").x)


def test_the_form_of_the_matrix_and_the_options_may_change(saved):
    lp, path = saved
    assert_proven(fejer.solve(lp.replace(A=sp.csr_array(lp.polyhedron.A)), tol=1e-7, checkpoint=path), lp)


def test_other_data_are_refused(saved):
    lp, path = saved
    before, P = path.read_bytes(), lp.polyhedron
    changes = {
        "c": lp.c[::-1],
        "maximize": True,
        "A": P.A[::-1],
        "upper": P.upper + 1e-9,
        "bounds": (-99, 99),
    }
    for name, value in changes.items():
        with pytest.raises(ValueError, match="saved for other data"):
            fejer.solve(lp.replace(**{name: value}), checkpoint=path)
    with pytest.raises(ValueError, match="saved for other data"):
        fejer.project(P, lp.c, checkpoint=path)
    assert path.read_bytes() == before


def test_any_damage_is_refused(saved):
    lp, path = saved
    sound = path.read_bytes()
    flipped = (sound[:k] + bytes([sound[k] ^ 1]) + sound[k + 1 :] for k in range(0, len(sound), 7))
    for content in (*flipped, *(sound[:k] for k in range(0, len(sound), 50)), sound + b"\n"):
        path.write_bytes(content)
        with pytest.raises(ValueError, match="left as it is"):
            fejer.solve(lp, checkpoint=path)
        assert path.read_bytes() == content
    path.write_bytes(sound.replace(b'"format_version": 1', b'"format_version": 2'))
    with pytest.raises(ValueError, match="format version is 2"):
        fejer.solve(lp, checkpoint=path)


def test_bad_arguments(tmp_path):
    P, y, _ = planted_projection(0)
    for kind, words, options in (
        (TypeError, "checkpoint must be a str or a Path", {"checkpoint": 3}),
        (ValueError, "is not a folder that can be written to", {"checkpoint": tmp_path / "absent" / "run"}),
        (ValueError, "not a file", {"checkpoint": tmp_path}),
        (
            ValueError,
            "checkpoint_seconds must be",
            {"checkpoint": tmp_path / "run", "checkpoint_seconds": -1},
        ),
        (TypeError, "gather must be True or False", {"gather": "no"}),
    ):
        with pytest.raises(kind, match=words):
            fejer.project(P, y, **options)
    for problem in ((P, [y, y]), (fejer.Hull([y]), y)):
        with pytest.raises(ValueError, match="not a batch or a hull"):
            fejer.project(*problem, gather=False)


def test_the_share_of_one_process_is_the_whole():
    P, y, x = planted_projection(0)
    share = fejer.project(P, y, gather=False)
    assert (share.rows, share.columns) == (slice(0, 40), slice(0, 25))
    assert_proven(share, P, y)
    np.testing.assert_allclose(fejer.project(P, y, start=share).x, x, atol=1e-6)
    assert type(share.gather()) is fejer.ProjectionResult
