"""The undecided band, judged on new points."""

import numpy as np
import pytest
from fejer import SlabClassifier
from scipy.stats import norm
from sklearn.exceptions import ConvergenceWarning
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

APART = 2.6


def clouds(count, seed, dim=8, classes=2):
    rng = np.random.default_rng(seed)
    labels = rng.integers(0, classes, count)
    return rng.normal(size=(count, dim)) + APART / np.sqrt(2) * np.eye(dim)[labels], labels


def outcomes(seeds, count=800, **given):
    """For each seed, the answers for new points, with −1 for undecided, and their labels."""
    shape = {name: given.pop(name) for name in ("dim", "classes") if name in given}
    X, y = clouds(20_000, 10**6, **shape)
    return np.array(
        [
            SlabClassifier(undecided=-1, **given).fit(*clouds(count, s, **shape)).predict(X)
            for s in range(seeds)
        ]
    ), y


@pytest.mark.parametrize("shape", [{}, {"classes": 3}, {"dim": 60}])
def test_the_error_on_new_points_keeps_to_max_error(shape):
    answers, y = outcomes(12 if shape else 30, max_error=0.04, **shape)
    errors = ((answers != y) & (answers >= 0)).sum(axis=1) / (answers >= 0).sum(axis=1)
    assert 0.015 < errors.mean() < 0.04 and np.mean(errors > 0.04) <= 0.25 and errors.max() < 0.06


def test_the_band_is_not_much_wider_than_the_best():
    halves = np.linspace(0, 3, 3001)
    right, wrong = norm.sf(halves - APART / 2), norm.sf(halves + APART / 2)
    most_decided = (right + wrong)[wrong <= 0.04 * (right + wrong)].max()
    assert np.mean(outcomes(3, 5000, max_error=0.04)[0] >= 0) > most_decided - 0.05


def test_a_costly_class_is_lost_less_often():
    answers, y = outcomes(10, 2000, max_error=0.05, class_weight={0: 10})
    lost, seen = (np.sum((y == c) & (answers == 1 - c)) / np.sum(answers >= 0) for c in (0, 1))
    assert 10 * lost + seen < 0.05 and lost < seen / 4


def test_a_generous_limit_leaves_nothing_undecided():
    assert outcomes(1, max_error=0.3)[0].min() == 0


def test_too_few_points_decide_nothing_and_say_so(tmp_path):
    X, y = clouds(60, 0)
    with pytest.warns(ConvergenceWarning, match="60 points cannot show an error as low as 0.001"):
        SlabClassifier(max_error=0.001).fit(X, y).save(tmp_path / "model.json")
    assert set(SlabClassifier.load(tmp_path / "model.json").predict_or_abstain(100 * X)) == {None}


def test_a_pipeline_abstains_and_still_scores_every_row():
    X, codes = clouds(1000, 0)
    y = np.array(["ham", "spam"])[codes]
    pipeline = make_pipeline(StandardScaler(), SlabClassifier(max_error=0.03, undecided="perhaps")).fit(X, y)
    assert set(pipeline.predict(X)) == {"ham", "perhaps", "spam"}
    assert pipeline.score(X, y) == np.mean((pipeline.decision_function(X) > 0) == codes)


def test_the_band_is_saved_and_follows_updates(tmp_path):
    X, y = clouds(1500, 0)
    model = SlabClassifier(max_error=0.04, class_weight={0: 2}).fit(
        X[:1000], y[:1000], np.arange(1000) % 2 + 1
    )
    model.save(tmp_path / "model.json")
    loaded = SlabClassifier.load(tmp_path / "model.json")
    assert loaded.get_params() == model.get_params() and np.array_equal(loaded.weights_, model.weights_)
    assert np.array_equal(loaded.partial_fit(X[1000:1001], y[1000:1001]).thresholds_, model.thresholds_)
    loaded.partial_fit(X[1001:], y[1001:])
    assert loaded.thresholds_ == pytest.approx(model.fit(X, y, loaded.weights_).thresholds_, abs=1e-4)
    assert np.all(loaded.set_params(max_error=0.02).partial_fit(X[:1], y[:1]).thresholds_ > model.thresholds_)


def test_the_plot_passes_through_the_model_itself():
    pyplot = pytest.importorskip("matplotlib.pyplot")
    import fejer.plot

    (X, y), pipeline = (
        clouds(500, 1),
        make_pipeline(StandardScaler(), SlabClassifier(max_error=0.05, undecided=-1)),
    )
    answers = pipeline.fit(*clouds(800, 0)).predict(X)
    curve, dot, _ = fejer.plot.abstention(pipeline, X, y).lines
    own = np.mean(answers < 0), np.mean((answers != y)[answers >= 0])
    assert (
        dot.get_xydata()[0] == pytest.approx(own)
        and np.abs(curve.get_xydata() - own).sum(axis=1).min() < 1e-12
    )
    assert curve.get_xydata()[-1] == pytest.approx([0, 1 - pipeline.score(X, y)])
    pyplot.close("all")
