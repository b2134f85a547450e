import copy
import json
import pickle

import numpy as np
import pytest
from fejer.io import FileError, FileWarning
from fejer.lipschitz import IndexSearch, minimize
from hypothesis import given, settings
from hypothesis import strategies as st

SQUARE = [(0, 1), (0, 1)]


def fun(x):
    return np.nan if x[0] > 0.9 else np.sin(9 * x[0] + 1) * np.cos(7 * x[1]) + 0.3 * x[0]


def limit(x):
    return np.sin(6 * x.sum()) - 0.5


def play(search, moves):
    """A positive move asks for so many points; any other tells one of those pending."""
    for move in moves:
        if move > 0:
            search.ask(move)
        elif len(pending := search.pending):
            x = pending[move % len(pending)]
            search.tell(x, fun(x), [limit(x)])


@pytest.fixture
def saved(tmp_path):
    search = IndexSearch(SQUARE, 1)
    play(search, [3, 0, -1, 0] * 8 + [2])
    search.save(tmp_path / "search.json")
    return tmp_path / "search.json"


def test_ask_and_tell_make_the_trials_of_minimize():
    search = IndexSearch(SQUARE, constraints=1)
    while (x := search.ask()) is not None:
        search.tell(x, fun(x) if limit(x) <= 0 else None, limit(x))
    expected = minimize(fun, SQUARE, [limit])
    np.testing.assert_array_equal(search.result().trials.x, expected.trials.x)
    assert search.result().converged and search.ask(3).shape == (0, 2)


@settings(max_examples=25)
@given(st.integers(0, 10**6), st.integers(0, 300), st.sampled_from(["auto", "published"]), st.integers(1, 3))
def test_a_resumed_search_goes_on_as_an_unbroken_one(tmp_path_factory, seed, cut, method, curves):
    moves = np.random.default_rng(seed).integers(-4, 3, 400).tolist()
    unbroken = IndexSearch(SQUARE, 1, method=method, curves=curves)
    unbroken.tell([0.1, 0.2], 0.5, [-1])
    play(unbroken, moves[:cut])
    path = tmp_path_factory.mktemp("state") / "search.json"
    unbroken.save(path)
    others = [IndexSearch.load(path), pickle.loads(pickle.dumps(unbroken)), copy.copy(unbroken)]
    play(unbroken, moves[cut:])
    for resumed in others:
        play(resumed, moves[cut:])
        np.testing.assert_array_equal(resumed.result().trials.x, unbroken.result().trials.x)
        np.testing.assert_array_equal(resumed.pending, unbroken.pending)


@pytest.mark.parametrize("method", ["auto", "published"])
def test_many_points_can_be_asked_before_any_is_told(method):
    search = IndexSearch(SQUARE, method=method)
    points = search.ask(64)
    assert len(np.unique(points, axis=0)) == 64
    assert np.histogram2d(*points.T, bins=2, range=SQUARE)[0].min() >= 8
    search.tell(points[::-1], [fun(x) for x in points[::-1]])
    assert len(search.pending) == 0 and search.result().nfev == 64


def test_a_rounded_point_is_recognised():
    search = IndexSearch([(0.1, 0.8), (0, 3)])
    x = search.ask()
    search.tell(x.astype(np.float32), 1.0)
    assert len(search.pending) == 0 and (search.result().x == x).all()


def test_a_refused_tell_records_nothing():
    search = IndexSearch(SQUARE, 2)
    a, b, c = search.ask(3)
    search.tell(c, np.nan)
    for arguments, message in [
        ((c, 1, [-1, -1]), "told already"),
        (([a, a], [1, 1], [[-1, -1]] * 2), r"x\[1\] repeats"),
        (([a, b], [1, None], [[-1, -1]] * 2), r"fun\[1\] is needed"),
        (([a, b], 1), "each of the 2 rows"),
        ((a, 1, [-1]), "needs 2 values"),
        ((a, 1, [-1, -1, -1]), "has 3 values"),
        (([0.5, 2], 1, [-1, -1]), r"x\[1\] is 2.0, outside"),
        (([0.5], 1, [-1, -1]), "shape"),
    ]:
        with pytest.raises(ValueError, match=message):
            search.tell(*arguments)
    np.testing.assert_array_equal(search.pending, [a, b])
    search.tell([a, b], [None, 7], [[3], [0, -1]])
    assert search.result().trials.index.tolist() == [0, 1, 3] and search.result().fun == 7


def test_the_budget_can_be_raised():
    search = IndexSearch(SQUARE, max_evals=30)
    assert search.run(fun).status == "iteration_limit" and search.ask() is None
    search.max_evals = None
    np.testing.assert_array_equal(search.run(fun).trials.x, minimize(fun, SQUARE).trials.x)


def test_a_checkpoint_survives_an_exception(tmp_path):
    path, calls = tmp_path / "search.json", []

    def fragile(x):
        calls.append(x)
        return fun(x) if len(calls) != 50 else 1 / 0

    with pytest.raises(ZeroDivisionError):
        minimize(fragile, SQUARE, checkpoint=path)
    result = minimize(fragile, SQUARE, checkpoint=path)
    np.testing.assert_array_equal(result.trials.x, minimize(fun, SQUARE).trials.x)
    assert minimize(fragile, SQUARE, checkpoint=path).converged and len(calls) == result.nfev + 1
    with pytest.raises(FileError, match="saved with bounds"):
        minimize(fun, [(0, 1), (0, 2)], checkpoint=path)
    with pytest.raises(FileNotFoundError):
        minimize(lambda x: 1 / 0, SQUARE, checkpoint=tmp_path / "absent" / "search.json")


def test_a_file_that_was_saved_again_by_an_editor(saved):
    expected = IndexSearch.load(saved).ask()
    text = json.dumps(json.loads(saved.read_text()), indent=2, sort_keys=True)
    saved.write_bytes(text.replace("\n", "\r\n").encode("utf-16"))
    np.testing.assert_array_equal(IndexSearch.load(saved).ask(), expected)


def test_a_history_that_does_not_repeat_keeps_its_trials(saved):
    before = IndexSearch.load(saved)
    saved.write_text(json.dumps(json.loads(saved.read_text()) | {"curves": 3}))
    with pytest.warns(FileWarning, match="keeps every trial"):
        after = IndexSearch.load(saved)
    np.testing.assert_array_equal(after.result().trials.x, before.result().trials.x)
    np.testing.assert_array_equal(after.pending, before.pending)
    assert after.run(fun, [limit]).fun == pytest.approx(before.run(fun, [limit]).fun, abs=1e-6)


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda d: d.update(format_version=2), "format version is 2"),
        (lambda d: d.pop("format"), "not a saved index search"),
        (lambda d: d.pop("values"), '"values" is missing'),
        (lambda d: d.update(constraints=10**9), "limit"),
        (lambda d: d["points"][2].append(0), r"points\[2\]"),
        (lambda d: d["points"].__setitem__(2, [0, 7]), r"points\[2\] is outside"),
        (lambda d: d["points"].__setitem__(2, d["points"][1]), r"points\[2\] repeats"),
        (lambda d: d["values"].__setitem__(1, [1, 2]), r"values\[1\]"),
        (lambda d: d["values"].__setitem__(1, ["1"]), r"values\[1\]\[0\]"),
        (lambda d: d["history"].insert(0, 5), r"history\[0\]"),
        (lambda d: d["history"].pop(), "does not cover"),
    ],
)
def test_a_damaged_file_is_refused_with_the_cause(saved, damage, message):
    damage(document := json.loads(saved.read_text()))
    saved.write_text(json.dumps(document))
    with pytest.raises(FileError, match=r"search\.json: .*" + message):
        IndexSearch.load(saved)
