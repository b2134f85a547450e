"""The options of the Fejér processes, which pseudoprojection and separation share."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fejer._core.pseudo import Recipe
from fejer._data import labels
from fejer._data import validation as valid
from fejer._data.polyhedron import Polyhedron
from fejer._data.validation import Floats, one_of, positive_number, whole_number
from fejer._run.options import CommonOptions, Options

_MOST_STEPS = 2**31 - 1


class FejerKeywords(CommonOptions, total=False):
    """The keywords of `FejerOptions`, for type checkers."""

    blocks: int
    local_steps: int
    coupling: str
    relaxation: ArrayLike
    weights: ArrayLike | None


def _positive(name: str, value: Any) -> Any:
    """A finite number, or a read-only copy of a vector of them."""
    if np.isscalar(value) or value is None:
        if (number := positive_number(name, value)) == math.inf:
            raise ValueError(f"{name} must be finite")
        return number
    array = np.array(valid.real_array(name, value))
    if array.ndim > 1:
        raise ValueError(f"{name} must be a number or a vector, not of shape {array.shape}")
    valid.require_within(name, array)
    for k in np.flatnonzero(array <= 0)[:1]:
        raise ValueError(f"{name}[{k}] must be positive, not {array.flat[k]}")
    array.setflags(write=False)
    return value.copy() if labels.is_series(value) else array


def _for_each_limit(name: str, given: Any, P: Polyhedron) -> Floats:
    """One entry for all, or one for each row and then each variable."""
    rows = len(P.upper)
    if labels.is_series(given) and P.row_names:
        names = P.row_names if len(given) <= rows else P.row_names + (P.column_names or ())
        given = labels.in_order(name, given, names, len(names))
    values = np.asarray(given, float)
    if values.ndim == 0 or len(values) == rows + P.dim:
        return values.ravel()
    if len(values) != rows or np.isfinite(P.bounds).any():
        bare = "" if np.isfinite(P.bounds).any() else f"{rows} entries, one for each row, or "
        raise ValueError(
            f"{name} must have {bare}{rows + P.dim} entries, one for each row and then each variable; "
            f"it has {len(values)}"
        )
    return np.concatenate([values, np.full(P.dim, values.max(initial=1))])


@dataclass(frozen=True, kw_only=True, eq=False)
class FejerOptions(Options):
    blocks: int = 1
    local_steps: int = 1
    coupling: str = "exchange"
    relaxation: Any = 1.0
    weights: Any = None

    def methods(self) -> tuple[str, ...]:
        return ("auto", "published")

    def validate(self) -> None:
        super().validate()
        whole_number("blocks", self.blocks)
        if whole_number("local_steps", self.local_steps) > _MOST_STEPS:
            raise ValueError(f"local_steps must be at most {_MOST_STEPS:,}, not {self.local_steps}")
        one_of("coupling", self.coupling, ("exchange", "anchored"))
        object.__setattr__(self, "relaxation", _positive("relaxation", self.relaxation))
        if self.weights is not None:
            object.__setattr__(self, "weights", _positive("weights", self.weights))

    def shapes_the_steps(self) -> bool:
        """Whether any option of this class has been changed."""
        plain = (self.blocks, self.local_steps, self.coupling) == (1, 1, "exchange") and self.weights is None
        return not plain or bool(np.any(self.relaxation != 1))

    def warn_of_relaxation(self) -> None:
        if np.asarray(self.relaxation).max(initial=0) >= 2:
            labels.warn("with relaxation >= 2 the Fejér process need not converge")

    def recipe(self, *sets: Polyhedron) -> Recipe:
        relaxation = np.asarray(self.relaxation)
        published = self.method == "published"
        if relaxation.ndim and not (published or self.blocks > 1 or self.local_steps > 1):
            raise ValueError('a relaxation for each row needs method="published", blocks or local_steps')
        weights = (
            np.ones(()) if self.weights is None else self.weights / np.asarray(self.weights).max(initial=0)
        )
        for P in sets:
            vectors = (
                _for_each_limit("weights", weights, P),
                _for_each_limit("relaxation", self.relaxation, P),
            )
        anchored = self.coupling == "anchored"
        return Recipe(published, anchored, min(self.blocks, _MOST_STEPS), self.local_steps, *vectors)
