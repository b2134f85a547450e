"""The scikit-learn estimator."""

import warnings
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from fejer._classify.model import Labels, Model, learn
from fejer._classify.saved import Saved, read_model, write_model
from fejer._data.validation import Floats, MatrixLike
from fejer._run.options import Options
from fejer.io._text import FilePath

try:
    from sklearn.base import BaseEstimator, ClassifierMixin
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.utils.multiclass import check_classification_targets, unique_labels
    from sklearn.utils.validation import check_is_fitted, validate_data
except ImportError as error:
    raise ImportError(
        "SlabClassifier needs scikit-learn 1.6 or later: pip install 'fejer[sklearn]'"
    ) from error


class SlabClassifier(ClassifierMixin, BaseEstimator):  # type: ignore[misc]
    """Classifies by the widest slab between the classes, and can leave the points inside it undecided.

    Each pair of classes has its slab. The model keeps its training points, so that it can go on learning.

    Args:
        nu: How soft the margin is: at most this share of the points lies inside the slab or beyond it. 0 is
            a hard margin. Classes that still overlap at the given `nu` are a ValueError. "auto" takes a
            value a little above the least that parts them, and works on any data.
        max_samples: The most points to keep; the oldest are forgotten. None keeps all.
        tol: The relative tolerance of each slab's proof.
        threads: By default, all cores.

    Attributes:
        classes_: The labels among the points kept, sorted.
        coef_, intercept_: Shapes (p, n) and (p,), for the p pairs of classes (0, 1), (0, 2), …, (1, 2), ….
            `coef_ @ x + intercept_` is −1 on the first class's face and +1 on the second's.
        width_, nu_: Shape (p,). The width of each slab, and the `nu` that it was fitted with.
        points_, labels_: The points kept, oldest first, and their labels.
        support_: The rows of `points_` that carry a slab.
        n_iter_: The engine's steps in the last call of `fit` or `partial_fit`.

    Example:
        >>> model = SlabClassifier(nu=0).fit([[0, 0], [0, 2], [3, 1], [5, 0]], ["ham", "ham", "spam", "spam"])
        >>> model.predict_or_abstain([[-1, 0], [1, 0], [4, 0]]).tolist()
        ['ham', None, 'spam']
    """

    def __init__(
        self,
        nu: float | str = "auto",
        *,
        max_samples: int | None = None,
        tol: float = 1e-8,
        threads: int | None = None,
    ) -> None:
        self.nu = nu
        self.max_samples = max_samples
        self.tol = tol
        self.threads = threads

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        return tags

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "_model")

    def fit(self, X: MatrixLike, y: ArrayLike) -> Self:
        """Fits to the rows of `X`, dense or sparse of shape (k, n), and their k labels `y`."""
        if hasattr(self, "_model"):
            delattr(self, "_model")
        model = self._learn(None, *self._labelled(X, y, reset=True))
        if len(model.classes) < 2:
            where = "y" if len(model.labels) != self.max_samples else f"the last {self.max_samples} of y"
            raise ValueError(
                f"there is only one class, {model.classes.tolist()[0]!r}, in {where}; a slab needs two"
            )
        return self._adopt(model)

    def partial_fit(self, X: MatrixLike, y: ArrayLike, classes: ArrayLike | None = None) -> Self:
        """Adds points, and starts from the last slabs. The model equals a fresh fit on the points kept.

        `classes` is never needed; if given, it must include each label in `y`. While only one class is kept,
        every point is undecided. After an error the model is as it was.
        """
        old: Model | None = getattr(self, "_model", None)
        points, labels = self._labelled(X, y, reset=old is None)
        if classes is not None and (unknown := set(labels.tolist()) - set(np.ravel(classes).tolist())):
            raise ValueError(f"y has the label {min(unknown)!r}, which is not in classes")
        if old is not None:
            unique_labels(old.classes, labels)  # refuses a mixture of text and numbers
        return self._adopt(self._learn(old, points, labels))

    def decision_function(self, X: MatrixLike) -> Floats:
        """Heights in half-widths of the slab, which spans −1 to 1.

        With two classes the shape is (k,), and positive means `classes_[1]`. With more it is (k, classes):
        for each class, the least height on its side over all of its slabs.
        """
        points = self._rows(X)
        scores = self._model.scores(points)
        return scores[:, -1] if len(self.classes_) <= 2 else scores

    def predict(self, X: MatrixLike) -> Labels:
        """The best class for each row, even inside a slab."""
        points = self._rows(X)
        return self._model.decide(points)[0]

    def predict_or_abstain(self, X: MatrixLike, undecided: object = None) -> Labels:
        """As `predict`, but a row inside any slab of its best class gets `undecided`. The dtype is object."""
        points = self._rows(X)
        if undecided in self.classes_.tolist():
            raise ValueError(f"undecided must not be one of the classes, as {undecided!r} is")
        labels, _, decided = self._model.decide(points)
        answers = labels.astype(object)
        answers[~decided] = undecided
        return answers

    def save(self, path: FilePath) -> None:
        """Writes the model, with the points kept, as the JSON file that `fejer classify` uses."""
        check_is_fitted(self)
        names = tuple(self.feature_names_in_) if hasattr(self, "feature_names_in_") else None
        write_model(Saved(self._model, self.nu, self.max_samples, names), path)

    @classmethod
    def load(cls, path: FilePath) -> Self:
        """The model that `save` or `fejer classify` wrote."""
        saved = read_model(path)
        loaded = cls(saved.nu, max_samples=saved.max_samples)
        loaded.n_features_in_ = saved.model.points.shape[1]
        if saved.features is not None:
            loaded.feature_names_in_ = np.array(saved.features, dtype=object)
        return loaded._adopt(saved.model)

    def _labelled(self, X: MatrixLike, y: ArrayLike, reset: bool) -> tuple[Any, Labels]:
        points, labels = validate_data(self, X, y, accept_sparse="csr", dtype=np.float64, reset=reset)
        check_classification_targets(labels)
        return points, labels

    def _rows(self, X: MatrixLike) -> Any:
        check_is_fitted(self)
        return validate_data(self, X, accept_sparse="csr", dtype=np.float64, reset=False)

    def _learn(self, old: Model | None, points: Any, labels: Labels) -> Model:
        options = Options().merged({"tol": self.tol, "threads": self.threads})
        model = learn(old, points, labels, self.nu, self.max_samples, options)
        if not all(rule.proven for rule in model.rules):
            warnings.warn(
                "a slab was not proven the widest; scale the features", ConvergenceWarning, stacklevel=3
            )
        return model

    def _adopt(self, model: Model) -> Self:
        self._model, rules = model, model.rules
        self.classes_, self.points_, self.labels_ = model.classes, model.points, model.labels
        self.coef_ = np.reshape([rule.coef for rule in rules], (len(rules), model.points.shape[1]))
        self.intercept_ = np.array([rule.intercept for rule in rules])
        self.width_, self.nu_ = (
            np.array([rule.width for rule in rules]),
            np.array([rule.nu for rule in rules]),
        )
        self.support_, self.n_iter_ = model.support, model.steps
        return self
