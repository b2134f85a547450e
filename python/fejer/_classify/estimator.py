"""The scikit-learn estimator."""

import warnings
from dataclasses import replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from fejer._classify.kept import Kept, Labels, Rows
from fejer._classify.learning import doubts, learn
from fejer._classify.model import Model
from fejer._classify.saved import Saved, Source, read_model, write_model
from fejer._classify.settings import ClassWeight, Settings
from fejer._data import validation as valid
from fejer._data.validation import Floats, MatrixLike
from fejer._run.options import Options
from fejer.io._text import FilePath

try:
    from sklearn.base import BaseEstimator, ClassifierMixin
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.metrics import accuracy_score
    from sklearn.utils.multiclass import check_classification_targets, unique_labels
    from sklearn.utils.validation import check_is_fitted, validate_data
except ImportError as error:
    raise ImportError(
        "SlabClassifier needs scikit-learn 1.6 or later: pip install 'fejer[sklearn]'"
    ) from error


class SlabClassifier(ClassifierMixin, BaseEstimator):  # type: ignore[misc]
    """Classifies by the widest slab between the classes, and can leave doubtful points undecided.

    Each pair of classes has its slab. The model keeps its training points, so that it can go on learning.

    Args:
        nu: How soft the margin is: at most this share of the points lies inside the slab or beyond it. 0 is
            a hard margin. Classes that still overlap at the given `nu` are a ValueError. "auto" takes the
            value that errs least on points held out, and works on any data.
        max_error: The share of errors to allow among new points that are decided. The undecided band is then
            as narrow as cross-validation supports. With None the band is the slab.
        class_weight: What it costs to misfile a point of each class, as a dict or "balanced". It weighs the
            points, and each error against `max_error`, where the cheapest class counts as 1.
        undecided: What `predict` gives inside the band. With None, `predict` always gives the best class.
        max_samples: The most points to keep; the oldest are forgotten. None keeps all.
        tol: The relative tolerance of each slab's proof.
        time_limit: Seconds for a call of `fit` or `partial_fit`. Reaching it gives a ConvergenceWarning.
        threads: By default, all cores.
        progress, verbose: A progress bar, and a log, on standard error.

    Attributes:
        classes_: The labels among the points kept, and those declared to `partial_fit`, sorted.
        coef_, intercept_: Shapes (p, n) and (p,), for the p pairs of classes (0, 1), (0, 2), …, (1, 2), ….
            `coef_ @ x + intercept_` is −1 on the first class's face and +1 on the second's.
        width_, nu_: Shape (p,). The width of each slab, and the `nu` that it was fitted with.
        thresholds_: For each class, the least score at which it is decided.
        points_, labels_, weights_: The points kept, oldest first, their labels and their sample weights.
        support_: The rows of `points_` that carry a slab.
        n_iter_, stats_: The steps of the last call of `fit` or `partial_fit`, and where its time went.

    Example:
        >>> model = SlabClassifier(nu=0).fit([[0, 0], [0, 2], [3, 1], [5, 0]], ["ham", "ham", "spam", "spam"])
        >>> model.predict_or_abstain([[-1, 0], [1, 0], [4, 0]]).tolist()
        ['ham', None, 'spam']
    """

    def __init__(
        self,
        nu: float | str = "auto",
        *,
        max_error: float | None = None,
        class_weight: ClassWeight = None,
        undecided: object = None,
        max_samples: int | None = None,
        tol: float = 1e-8,
        time_limit: float | None = None,
        threads: int | None = None,
        progress: bool = False,
        verbose: bool = False,
    ) -> None:
        self.nu = nu
        self.max_error = max_error
        self.class_weight = class_weight
        self.undecided = undecided
        self.max_samples = max_samples
        self.tol = tol
        self.time_limit = time_limit
        self.threads = threads
        self.progress = progress
        self.verbose = verbose

    def __setstate__(self, state: dict[str, Any]) -> None:
        # A pickle of release 0.1.0 lacks the later arguments, and holds copies of what are now properties.
        own = {name: value for name, value in state.items() if not hasattr(SlabClassifier, name)}
        super().__setstate__(vars(SlabClassifier()) | own)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        return tags

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "_model")

    def fit(self, X: MatrixLike, y: ArrayLike, sample_weight: ArrayLike | None = None) -> Self:
        """Fits to the rows of `X`, dense or sparse of shape (k, n), and their k labels `y`.

        A row of weight w counts as w rows. Rows of weight 0 are not kept.
        """
        for name in ("_model", "_source"):
            self.__dict__.pop(name, None)
        settings = self._settings()
        new = self._labelled(X, y, sample_weight, None, None)
        assert new is not None
        if len(classes := new.newest(self.max_samples).classes.tolist()) < 2:
            where = "y" if len(new.classes) < 2 else f"the last {self.max_samples} of y"
            raise ValueError(f"there is only one class, {classes[0]!r}, in {where}; a slab needs two")
        settings.check_labels(new.classes.tolist())
        return self._learn(None, new, settings)

    def partial_fit(
        self,
        X: MatrixLike,
        y: ArrayLike,
        classes: ArrayLike | None = None,
        sample_weight: ArrayLike | None = None,
    ) -> Self:
        """Adds points. Each slab then equals a fresh fit on the points kept, at its `nu_`.

        `classes` is never needed. If given, they are all in `classes_` from then on, and other labels are
        refused. While only one class has points, every point is undecided. After an error the model is
        as it was.
        """
        old: Model | None = getattr(self, "_model", None)
        settings = self._settings()
        new = self._labelled(X, y, sample_weight, classes, old)
        if new is not None and new.declared is not None:
            settings.check_labels(new.declared.tolist())
        return self if new is None else self._learn(old, new, settings)

    def decision_function(self, X: MatrixLike) -> Floats:
        """Heights in half-widths of the slab, which spans −1 to 1.

        With two classes the shape is (k,), and positive means `classes_[1]`. With more it is (k, classes):
        for each class, the least height on its side over all of its slabs.
        """
        points = self._rows(X)
        scores = self._model.scores(points)
        return scores[:, -1] if len(self.classes_) <= 2 else scores

    def predict(self, X: MatrixLike) -> Labels:
        """The best class for each row. If the argument `undecided` was set, rows inside the band get that."""
        if self.undecided is None:
            return self._best(X)
        answers = self.predict_or_abstain(X)
        kinds = {self.classes_.dtype.kind, np.asarray(self.undecided).dtype.kind}
        if kinds == {"U"} or kinds <= set("iuf"):
            return answers.astype(np.result_type(self.classes_, np.asarray(self.undecided)))
        return answers

    def predict_or_abstain(self, X: MatrixLike, undecided: object = None) -> Labels:
        """The best class for each row, or `undecided` inside the band, with the dtype object."""
        points = self._rows(X)
        undecided = self.undecided if undecided is None else undecided
        if undecided in self.classes_.tolist():
            raise ValueError(f"undecided must not be one of the classes, as {undecided!r} is")
        labels, _, decided = self._model.decide(points)
        answers = labels.astype(object)
        answers[~decided] = undecided
        return answers

    def score(self, X: MatrixLike, y: ArrayLike, sample_weight: ArrayLike | None = None) -> float:
        """The share of rows whose best class is right, decided or not."""
        return float(accuracy_score(y, self._best(X), sample_weight=sample_weight))

    def save(self, path: FilePath) -> None:
        """Writes the JSON file that `fejer classify` uses. It contains what the model was trained on."""
        check_is_fitted(self)
        names = tuple(self.feature_names_in_) if hasattr(self, "feature_names_in_") else None
        model = self._model
        if model.settings != self._settings():
            model = replace(model, settings=self._settings(), unreviewed=None)
        write_model(Saved(model, getattr(self, "_source", Source(names))), path)

    @classmethod
    def load(cls, path: FilePath) -> Self:
        """The model that `save` or `fejer classify` wrote. It takes features, and no text."""
        saved = read_model(path)
        loaded = cls(**vars(saved.model.settings))
        loaded._model, loaded._source, loaded.n_features_in_ = saved.model, saved.source, saved.model.dim
        if saved.source.features is not None and saved.source.recipe is None:
            loaded.feature_names_in_ = np.array(saved.source.features, dtype=object)
        return loaded

    # The attributes are made on demand, since an update must not cost as much as all features or points.

    @property
    def classes_(self) -> Labels:
        return self._fitted.classes

    @property
    def coef_(self) -> Floats:
        return self._fitted.coef

    @property
    def intercept_(self) -> Floats:
        return np.array([rule.intercept for rule in self._fitted.rules])

    @property
    def width_(self) -> Floats:
        return np.array([rule.width for rule in self._fitted.rules])

    @property
    def nu_(self) -> Floats:
        return np.array([rule.nu for rule in self._fitted.rules])

    @property
    def thresholds_(self) -> Floats:
        return self._fitted.thresholds

    @property
    def points_(self) -> Any:
        return self._fitted.kept.points

    @property
    def labels_(self) -> Labels:
        return self._fitted.kept.labels

    @property
    def weights_(self) -> Floats:
        return self._fitted.kept.weights

    @property
    def support_(self) -> Rows:
        return self._fitted.support

    @property
    def n_iter_(self) -> int:
        return self._fitted.steps

    @property
    def stats_(self) -> dict[str, Any]:
        return self._fitted.stats

    @property
    def _fitted(self) -> Model:
        check_is_fitted(self)
        return self._model

    def _settings(self) -> Settings:
        return Settings(self.nu, self.max_samples, self.max_error, self.class_weight, self.tol)

    def _labelled(
        self,
        X: MatrixLike,
        y: ArrayLike,
        sample_weight: ArrayLike | None,
        classes: ArrayLike | None,
        old: Model | None,
    ) -> Kept | None:
        """The rows that have weight. Only an update may have none."""
        points, labels = validate_data(self, X, y, accept_sparse="csr", dtype=np.float64, reset=old is None)
        declared = None if classes is None else np.unique(np.asarray(classes))
        if old is None or not set(labels.tolist()) <= set(old.classes.tolist()):
            check_classification_targets(labels)
            if old is not None:
                unique_labels(old.classes, labels)  # refuses a mixture of text and numbers
        allowed = declared if declared is not None or old is None else old.kept.declared
        if allowed is not None and (unknown := set(labels.tolist()) - set(allowed.tolist())):
            raise ValueError(f"y has the label {min(unknown)!r}, which is not in classes")
        if sample_weight is None:
            return Kept.of(points, labels, None, declared)
        weights = valid.real_array("sample_weight", sample_weight)
        if weights.shape not in ((), labels.shape):
            raise ValueError(f"sample_weight must have the shape {labels.shape}, not {weights.shape}")
        weights = np.broadcast_to(weights, labels.shape)
        for row in np.flatnonzero(~(np.isfinite(weights) & (weights >= 0)))[:1]:
            raise ValueError(
                f"sample_weight[{row}] is {weights[row]}; weights must be finite and not negative"
            )
        if len(rows := np.flatnonzero(weights)) > 0:
            return Kept.of(points[rows], labels[rows], weights[rows], declared)
        if old is None:
            raise ValueError("every sample weight is zero")
        return None

    def _rows(self, X: MatrixLike) -> Any:
        check_is_fitted(self)
        return validate_data(self, X, accept_sparse="csr", dtype=np.float64, reset=False)

    def _best(self, X: MatrixLike) -> Labels:
        points = self._rows(X)
        return self._model.decide(points)[0]

    def _learn(self, old: Model | None, new: Kept, settings: Settings) -> Self:
        names = ("time_limit", "threads", "progress", "verbose")
        options = Options().merged({name: getattr(self, name) for name in names})
        model = learn(old, new, settings, options)
        for doubt in doubts(model, options):
            warnings.warn(doubt, ConvergenceWarning, stacklevel=3)
        self._model = model
        return self
