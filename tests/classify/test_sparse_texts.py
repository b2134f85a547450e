"""The classifier on sparse, wide data: coordinate descent, the search for nu, and updates."""

import copy
import pickle
import tracemalloc

import fejer
import numpy as np
import pytest
import scipy.sparse as sp
from fejer import SlabClassifier
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn.exceptions import ConvergenceWarning
from sklearn.preprocessing import normalize
from sklearn.svm import LinearSVC, NuSVC


def texts(count, seed=0, classes=2, words=4000, length=12, noise=0.03):
    rng = np.random.default_rng(seed)
    labels = np.maximum(0, rng.integers(-1, classes, count))
    rates = np.exp(rng.normal(size=(classes, words))) / np.arange(10, words + 10)
    drawn = np.stack([rng.choice(words, (count, length), p=row / row.sum()) for row in rates])
    columns = drawn[labels, np.arange(count)].ravel().astype(np.intc)
    starts = length * np.arange(count + 1, dtype=np.intc)
    X = sp.csr_array((np.ones(len(columns)), columns, starts), shape=(count, words))
    X.sum_duplicates()
    return normalize(X), np.where(rng.random(count) < noise, rng.integers(0, classes, count), labels)


def assert_scores_alike(model, other, X):
    assert model.decision_function(X) == pytest.approx(other.decision_function(X), abs=1e-5)


@pytest.mark.parametrize("nu", [0.05, 0.2, 0.6])
def test_descent_agrees_with_nu_svc(nu):
    X, y = texts(600)
    ours, theirs = SlabClassifier(nu).fit(X, y), NuSVC(nu=nu, kernel="linear", tol=1e-9).fit(X, y)
    assert list(ours.stats_["steps"]) == ["descent"]
    assert ours.decision_function(X) == pytest.approx(theirs.decision_function(X), abs=1e-4)


@settings(max_examples=16)
@given(
    st.integers(0, 10**6),
    st.sampled_from([0, 0.1, 0.5, 1]),
    st.sampled_from(["plain", "long", "twins", "empty"]),
)
def test_descent_finds_the_normal_that_separate_proves(seed, nu, kind):
    X, y = texts(200, seed, noise=0)
    rng = np.random.default_rng(seed)
    if kind == "long":
        X = sp.diags_array(rng.lognormal(size=200)) @ X
    elif kind == "twins":
        X, y = sp.vstack([X, X[:80]], format="csr"), np.r_[y, y[:80]]
    elif kind == "empty":
        X = sp.diags_array(1.0 * ((y == 1) | (rng.random(200) < 0.9))) @ X
    M, N = (fejer.Hull(X[y == c], 1 / np.clip(nu * len(y) / 2, 1, np.sum(y == c))) for c in (0, 1))
    slab, model = fejer.separate(M, N, tol=1e-10), SlabClassifier(nu).fit(X, y)
    assert slab.status == "optimal" and fejer.check(slab, M, N)
    assert model.coef_[0] / np.linalg.norm(model.coef_) == pytest.approx(slab.normal, abs=1e-5)


def test_a_weight_counts_as_repeats():
    X, y = texts(700)
    rows = np.arange(700).repeat(weights := np.random.default_rng(0).integers(0, 4, 700))
    assert_scores_alike(SlabClassifier(0.2).fit(X, y, weights), SlabClassifier(0.2).fit(X[rows], y[rows]), X)


def test_one_text_with_two_labels_has_no_hard_margin():
    X, y = texts(200)
    X, y = sp.vstack([X, X[:1]], format="csr"), np.r_[y, 1 - y[0]]
    with pytest.raises(ValueError, match="no hard margin"):
        SlabClassifier(0).fit(X, y)
    assert SlabClassifier().fit(X, y).score(X, y) > 0.9


def test_a_column_in_far_larger_units_is_still_solved():
    X, y = texts(150)
    X = sp.hstack([X, np.random.default_rng(0).normal(5000, 1000, (150, 1))], format="csr")
    M, N = (fejer.Hull(X[y == c], 1 / 15) for c in (0, 1))
    coef = SlabClassifier(0.2).fit(X, y).coef_[0]
    assert coef / np.linalg.norm(coef) == pytest.approx(fejer.separate(M, N).normal, abs=1e-4)


@pytest.mark.parametrize(("seed", "classes"), [(0, 2), (1, 2), (2, 3)])
def test_the_default_is_as_accurate_as_linear_svc(seed, classes):
    X, y = texts(14_000, seed, classes)
    ours, theirs = (model.fit(X[:4000], y[:4000]) for model in (SlabClassifier(), LinearSVC()))
    assert ours.score(X[4000:], y[4000:]) > theirs.score(X[4000:], y[4000:]) - 0.005
    assert ours.nu_.min() > 0.05 and ours.n_iter_ < 500 * len(ours.nu_)


def test_features_that_never_occur_cost_nothing():
    X, y = texts(900)
    spread = sp.csr_array((X.data, X.indices * 250_000, X.indptr), shape=(900, 10**9))
    tracemalloc.start()
    model = SlabClassifier(0.2, max_error=0.2).fit(spread[:890], y[:890]).partial_fit(spread[890:], y[890:])
    scores = model.decision_function(spread)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 10e6 and len(pickle.dumps(model)) < 1e6
    assert scores == pytest.approx(SlabClassifier(0.2).fit(X, y).decision_function(X), abs=1e-5)


@pytest.mark.parametrize("given", [{}, {"nu": 0.2}, {"max_samples": 600}, {"class_weight": {0: 3}}])
def test_updates_equal_a_fresh_fit_at_the_same_nu(given):
    X, y = texts(660)
    model, steps = SlabClassifier(**given).fit(X[:600], y[:600]), []
    for row in range(600, 660):
        steps.append(model.partial_fit(X[[row]], y[[row]]).n_iter_)
        if row % 20 == 19:
            fresh = SlabClassifier(**given | {"nu": model.nu_[0]}).fit(X[: row + 1], y[: row + 1])
            assert_scores_alike(model, fresh, X)
    assert "nu" in given or steps.count(0) > 10  # points behind their faces take no step
    assert np.mean(steps) < 40


def test_nu_is_chosen_again_when_a_tenth_of_the_points_are_new():
    X, y = texts(1200)
    model = SlabClassifier().fit(X[:1000], y[:1000])
    depth = model.nu_[0] * 1000
    assert model.partial_fit(X[1000:1100], y[1000:1100]).nu_[0] * 1100 == pytest.approx(depth)
    assert_scores_alike(model.partial_fit(X[1100:], y[1100:]), SlabClassifier().fit(X, y), X)


@pytest.mark.parametrize("form", [sp.csr_array, lambda X: X[:, :30].toarray()])
def test_copies_learn_apart(form):
    X, y = texts(603)
    X = form(X)
    model = SlabClassifier().fit(X[:600], y[:600]).partial_fit(X[[600]], y[[600]])
    copies = {row: copy.copy(model).partial_fit(X[[row]], y[[row]]) for row in (601, 602)}
    assert model.points_.shape[0] == 601
    for row, twin in copies.items():
        assert abs(twin.points_ - X[[*range(601), row]]).max() == 0


@pytest.mark.parametrize("form", [sp.csr_array, lambda X: X[:, :100].toarray()])
@pytest.mark.parametrize("max_error", [None, 0.1])
def test_a_time_limit_gives_a_rough_model_and_says_so(form, max_error):
    X, y = texts(1000, classes=3)
    with pytest.warns(ConvergenceWarning, match="time limit of 0 s"):
        model = SlabClassifier(time_limit=0, max_error=max_error).fit(form(X), y)
    assert model.score(form(X), y) > 0.5 and model.n_iter_ < 5
    assert max_error is None or set(model.predict_or_abstain(form(X))) == {None}
    model.set_params(time_limit=None).partial_fit(form(X[:1]), y[:1])
    assert_scores_alike(model, SlabClassifier().fit(model.points_, model.labels_), form(X))


def test_a_log_and_a_bar_change_nothing(capsys, monkeypatch):
    monkeypatch.setattr("fejer._run.control._BAR_PERIOD", 1e-9)
    monkeypatch.setattr(
        "tqdm.auto.tqdm.update", lambda bar, more: (setattr(bar, "n", bar.n + more), bar.refresh())
    )
    X, y = texts(1000)
    plain, watched = SlabClassifier().fit(X, y), SlabClassifier(verbose=True, progress=True).fit(X, y)
    assert plain.n_iter_ == watched.n_iter_ and np.array_equal(plain.coef_, watched.coef_)
    told = capsys.readouterr().err
    assert "points held out" in told and f"chose nu {plain.nu_[0]:.3g}" in told
    assert f"fit: {plain.n_iter_} steps" in told and "fit: 5 steps" in told
