"""SlabClassifier, against scikit-learn's contract, its support vector machines and fresh fits."""

import json
import pickle
import subprocess
import sys

import fejer
import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from fejer import SlabClassifier
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV, StratifiedKFold, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC, LinearSVC, NuSVC
from sklearn.utils.estimator_checks import parametrize_with_checks

POINTS, KINDS = [[0, 0], [0, 2], [3, 1], [5, 0]], ["ham", "ham", "spam", "spam"]


def blobs(count, dim, classes=2, apart=1.0, seed=0):
    rng = np.random.default_rng(seed)
    labels = rng.integers(0, classes, count)
    return rng.normal(size=(count, dim)) + apart * rng.normal(size=(classes, dim))[labels], labels


def assert_same(model, other):
    assert model.classes_.tolist() == other.classes_.tolist()
    assert model.nu_ == pytest.approx(other.nu_)
    assert model.coef_ == pytest.approx(other.coef_, rel=1e-6, abs=1e-6)
    assert model.intercept_ == pytest.approx(other.intercept_, rel=1e-6, abs=1e-6)


@parametrize_with_checks([SlabClassifier()])
def test_scikit_learn_contract(estimator, check):
    check(estimator)


def test_scikit_learn_is_loaded_only_on_demand():
    code = (
        "import sys, fejer, fejer.cli._classify; assert 'sklearn' not in sys.modules\n"
        "sys.modules['sklearn'] = None; fejer.SlabClassifier"
    )
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert "pip install 'fejer[sklearn]'" in run.stderr
    assert not hasattr(fejer, "SlabRegressor")


def test_the_hard_margin_is_the_widest_slab():
    model = SlabClassifier(nu=0).fit(POINTS, KINDS)
    assert model.width_ == pytest.approx([3]) and model.support_.tolist() == [0, 1, 2]
    assert model.decision_function([[0, 7], [1.5, 0], [3, 0]]) == pytest.approx([-1, 0, 1])
    assert model.predict_or_abstain(POINTS).tolist() == KINDS
    assert model.predict_or_abstain([[0.1, 0], [2.9, 0]], "maybe").tolist() == ["maybe", "maybe"]
    assert model.predict([[0.1, 0], [2.9, 0]]).tolist() == ["ham", "spam"]
    with pytest.raises(ValueError, match="must not be one of the classes"):
        model.predict_or_abstain(POINTS, "ham")


@pytest.mark.parametrize("nu", [0.31, 0.5, 0.77])
@pytest.mark.parametrize("form", [np.array, sp.csr_matrix])
def test_soft_margins_agree_with_nu_svc(nu, form):
    X, y = blobs(500, 8, apart=0.7)
    ours, theirs = SlabClassifier(nu).fit(form(X), y), NuSVC(nu=nu, kernel="linear", tol=1e-9).fit(X, y)
    assert ours.coef_ == pytest.approx(theirs.coef_, abs=1e-4)
    assert ours.intercept_ == pytest.approx(theirs.intercept_, abs=1e-4)
    assert ours.support_.tolist() == sorted(theirs.support_)
    assert np.mean((2 * y - 1) * ours.decision_function(X) < 1 - 1e-6) <= nu


def test_spambase_is_as_accurate_as_linear_svc(data):
    table = np.loadtxt(data / "labelled" / "spambase.csv", delimiter=",")
    folds = StratifiedKFold(5, shuffle=True, random_state=0)
    ours, theirs = (
        cross_val_score(make_pipeline(StandardScaler(), model), table[:, :-1], table[:, -1], cv=folds).mean()
        for model in (SlabClassifier(), LinearSVC())
    )
    assert ours > theirs - 0.01


def test_sonar_is_as_accurate_as_linear_svc(data):
    table = np.loadtxt(data / "labelled" / "sonar.csv", delimiter=",", dtype=str)
    X, y, folds = table[:, :-1].astype(float), table[:, -1], StratifiedKFold(5, shuffle=True, random_state=0)
    ours, theirs = (
        cross_val_score(model, X, y, cv=folds).mean() for model in (SlabClassifier(), LinearSVC())
    )
    assert ours > theirs - 0.05  # ten of its 208 rows


def test_pipeline_grid_search_and_pickle():
    X, y = blobs(200, 4, classes=3, apart=2)
    grid = {"slabclassifier__nu": ["auto", 0.6]}
    search = GridSearchCV(make_pipeline(StandardScaler(), SlabClassifier()), grid, cv=3).fit(X, y)
    assert search.best_score_ > 0.85
    assert np.array_equal(pickle.loads(pickle.dumps(search)).predict(X), search.predict(X))


def test_a_class_between_two_others():
    model = SlabClassifier(nu=0).fit([[0], [1], [4], [5], [8], [9]], list("aabbcc"))
    asked = [[-3], [2], [4.5], [7], [20]]
    assert model.predict_or_abstain(asked).tolist() == ["a", None, "b", None, "c"]
    assert model.predict(asked).tolist() == list("aabcc")


def test_the_default_does_not_depend_on_units_origin_or_form():
    X, y = blobs(300, 5, apart=0.5)
    expected = SlabClassifier().fit(X, y).decision_function(X)
    for moved in (1e-6 * X, X + 1e4, sp.csr_array(X), sp.csr_array(np.c_[X, np.full(300, 0.1)])):
        assert SlabClassifier().fit(moved, y).decision_function(moved) == pytest.approx(expected, abs=1e-6)


def test_classes_that_nothing_tells_apart_are_undecided():
    model = SlabClassifier().fit([[0], [1], [0.5], [0.5], [0.5]], list("aabbb"))
    assert model.predict_or_abstain([[-9], [9]]).tolist() == [None, None]
    assert model.predict([[-9], [9]]).tolist() == ["b", "b"]


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"nu": 0}, "overlap, so there is no hard margin"),
        ({"nu": 0.02}, "still overlap at nu=0.02"),
        ({"nu": 1.5}, "nu must be"),
        ({"nu": None}, "nu must be"),
        ({"max_samples": 1}, "max_samples must be at least 2"),
        ({"max_error": 1}, "max_error is a share below 1"),
        ({"class_weight": {0: 0}}, r"class_weight\[0\] must be positive"),
        ({"class_weight": {"0": 2}}, "names '0', which is not among the classes 0, 1"),
        ({"class_weight": "even"}, "class_weight must be"),
        ({"time_limit": -1}, "time_limit must be"),
        ({"tol": 0}, "tol must be positive"),
    ],
)
def test_refusals(settings, cause):
    with pytest.raises(ValueError, match=cause):
        SlabClassifier(**settings).fit(*blobs(300, 2, apart=0.3))


@settings(max_examples=40)
@given(
    st.integers(0, 10**6),
    st.sampled_from(["auto", 0.9]),
    st.sampled_from([None, 70]),
    st.integers(2, 3),
    st.lists(st.tuples(st.integers(1, 90), st.booleans()), min_size=1, max_size=4),
)
def test_partial_fit_equals_a_fresh_fit(seed, nu, max_samples, classes, batches):
    X, y = blobs(420, 4, classes, apart=2, seed=seed)
    model, end = SlabClassifier(nu, max_samples=max_samples).partial_fit(X[:60], y[:60]), 60
    for size, sparse in batches:
        model.partial_fit((sp.csr_array if sparse else np.array)(X[end : end + size]), y[end : end + size])
        end += size
    kept = slice(max(0, end - (max_samples or end)), end)
    assert model.labels_.tolist() == y[kept].tolist()
    assert_same(model, SlabClassifier(nu).fit(X[kept], y[kept]))


@pytest.mark.parametrize(("nu", "apart"), [(0.6, 0.3), (0, 1)])
def test_partial_fit_starts_from_the_last_slab(nu, apart):
    X, y = blobs(3005, 30, apart=apart)
    model = SlabClassifier(nu, max_samples=3000).fit(X[:3000], y[:3000]).partial_fit(X[3000:], y[3000:])
    fresh = clone(model).fit(X, y)
    assert_same(model, fresh)
    assert model.n_iter_ < 0.7 * fresh.n_iter_


def test_learning_one_point_at_a_time():
    model = SlabClassifier(nu=0).partial_fit(POINTS[:1], KINDS[:1], classes=["ham", "spam"])
    assert model.predict(POINTS[2:]).tolist() == ["ham", "ham"]
    assert model.predict_or_abstain(POINTS[:1]).tolist() == [None]
    for point, kind in zip(POINTS[1:], KINDS[1:], strict=True):
        model.partial_fit([point], [kind])
    assert model.width_ == pytest.approx([3])


def test_declared_classes_count_from_the_start(tmp_path):
    model = SlabClassifier(nu=0).partial_fit(POINTS, KINDS, classes=["spam", "ham", "news"])
    model.save(tmp_path / "model.json")
    for model in (model, SlabClassifier.load(tmp_path / "model.json")):  # noqa: B020
        assert model.classes_.tolist() == ["ham", "news", "spam"]
        assert model.decision_function(POINTS).shape == (4, 3) and model.coef_.shape == (3, 2)
        assert model.predict_or_abstain(POINTS).tolist() == KINDS
        with pytest.raises(ValueError, match="'egg', which is not in classes"):
            model.partial_fit([[9, 9]], ["egg"])
        assert model.partial_fit([[0, 9]], ["news"]).predict([[0, 20]]).tolist() == ["news"]


@settings(max_examples=25)
@given(
    st.integers(0, 10**6), st.sampled_from(["auto", 0.6, 0.9]), st.integers(1, 6), st.sampled_from([40, 900])
)
def test_a_weight_counts_as_repeats(seed, nu, dim, count):
    X, y = blobs(count, dim, seed=seed)
    X[:, 0] += 4 * y
    weights = np.random.default_rng(seed).integers(0, 4, count)
    try:
        repeated = SlabClassifier(nu).fit(X.repeat(weights, axis=0), y.repeat(weights))
    except ValueError:
        with pytest.raises(ValueError, match="overlap"):
            SlabClassifier(nu).fit(X, y, weights)
    else:
        assert_same(SlabClassifier(nu).fit(X, y, weights), repeated)


@pytest.mark.parametrize("spread", [1, 100])
def test_weights_agree_with_svc(spread):
    """At the depth that SVC's multipliers add up to, the two problems are one."""
    X, y = blobs(400, 6, apart=0.6)
    weights = np.random.default_rng(0).uniform(0.1, 1, 400) * np.where(np.arange(400) < 20, spread, 1)
    theirs = SVC(kernel="linear", C=0.1, class_weight={0: 2}, tol=1e-10).fit(X, y, weights)
    nu = np.abs(theirs.dual_coef_).sum() / 0.1 / (weights @ (2 - y))
    for scale in (1, 1e-4):
        ours = SlabClassifier(nu, class_weight={0: 2}).fit(X, y, scale * weights)
        assert ours.decision_function(X) == pytest.approx(theirs.decision_function(X), abs=1e-3)


def test_bad_weights_are_named():
    for weights, cause in [
        ([1, -1, 1, 1], r"\[1\] is -1"),
        ([1, 1, np.nan, 1], r"\[2\] is nan"),
        ([1], "shape"),
    ]:
        with pytest.raises(ValueError, match=f"sample_weight.*{cause}"):
            SlabClassifier().fit(POINTS, KINDS, weights)


def test_a_softer_margin_is_chosen_where_it_errs_less():
    """With nearly as many features as points, the difference of the means is the better normal."""
    X, y = blobs(5000, 250, apart=0.15)
    model = SlabClassifier().fit(X[:1000], y[:1000])
    assert model.nu_[0] > 0.4
    assert (
        model.score(X[1000:], y[1000:]) > LinearSVC().fit(X[:1000], y[:1000]).score(X[1000:], y[1000:]) + 0.02
    )


def test_unscaled_features_all_count():
    X, y = blobs(3000, 6, apart=1.2)
    X *= [1000, 1, 1, 1, 0.5, 3]
    best = make_pipeline(StandardScaler(), LinearSVC()).fit(X[:1000], y[:1000]).score(X[1000:], y[1000:])
    assert SlabClassifier().fit(X[:1000], y[:1000]).score(X[1000:], y[1000:]) > best - 0.01


def test_a_refused_update_loses_nothing():
    X = np.array(POINTS, dtype=float)
    model = SlabClassifier(nu=0).fit(X, KINDS)
    X[:] = 0
    for point, label, more in [([4, 0.5], "ham", {}), ([9, 9], 1, {}), ([9, 9], "egg", {"classes": KINDS})]:
        with pytest.raises(ValueError):
            model.partial_fit([point], [label], **more)
    assert model.points_.tolist() == POINTS and model.width_ == pytest.approx([3])


@pytest.mark.parametrize("form", [np.array, sp.csr_array, lambda X: pd.DataFrame(X, columns=list("xyz"))])
@pytest.mark.parametrize("names", [["=a", "б", "1"], [3, 1, 2], [True, False, True]])
def test_a_saved_model_goes_on_learning(tmp_path, form, names):
    X, codes = blobs(120, 3, classes=3)
    y = np.array(names)[codes]
    model = SlabClassifier(max_samples=100).fit(form(X[:90]), y[:90])
    model.save(tmp_path / "model.json")
    loaded = SlabClassifier.load(tmp_path / "model.json")
    assert loaded.predict_or_abstain(form(X)).tolist() == model.predict_or_abstain(form(X)).tolist()
    assert sp.issparse(loaded.points_) == sp.issparse(form(X))
    assert_same(loaded.partial_fit(form(X[90:]), y[90:]), model.partial_fit(form(X[90:]), y[90:]))


@pytest.mark.parametrize("form", [np.array, sp.csr_array])
def test_a_damaged_model_is_refused(tmp_path, form):
    path = tmp_path / "model.json"
    SlabClassifier().fit(form(POINTS), KINDS).save(path)
    members = json.loads(path.read_text())
    slab = members["slabs"][0]
    damaged = [members | {name: value} for name in members for value in ([[1, "x"]], {"a": 1}, -1)]
    damaged += [{name: value for name, value in members.items() if name != lost} for lost in members]
    damaged += [members | {"slabs": [slab | {name: [None, 99]}]} for name in slab if name != "proven"]
    for content in [*damaged, [], members | {"format_version": 3}]:
        path.write_text(json.dumps(content))
        with pytest.raises(fejer.io.FileError, match=r"model\.json"):
            SlabClassifier.load(path)
