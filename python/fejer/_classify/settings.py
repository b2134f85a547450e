"""What a user chooses about a model."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any, TypeAlias

import numpy as np

from fejer._classify.kept import Kept
from fejer._data.validation import Floats, positive_number, whole_number

ClassWeight: TypeAlias = Mapping[Any, float] | str | None


@dataclass(frozen=True)
class Settings:
    """The arguments of `SlabClassifier` that shape the model, checked."""

    nu: float | str = "auto"
    max_samples: int | None = None
    max_error: float | None = None
    class_weight: ClassWeight = None
    tol: float = 1e-8

    def __post_init__(self) -> None:
        nu, weights = self.nu, self.class_weight
        if isinstance(nu, bool) or not (0 <= float(nu) <= 1 if isinstance(nu, Real) else nu == "auto"):
            raise ValueError(f"nu must be 'auto', 0 for a hard margin, or a number up to 1, not {nu!r}")
        if self.max_samples is not None:
            whole_number("max_samples", self.max_samples, least=2)
        if self.max_error is not None and positive_number("max_error", self.max_error) >= 1:
            raise ValueError(f"max_error is a share below 1, such as 0.01 for 1%, not {self.max_error}")
        if positive_number("tol", self.tol) >= 1:
            raise ValueError(f"tol must be below 1, not {self.tol}")
        if isinstance(weights, Mapping):
            for label, weight in weights.items():
                if positive_number(f"class_weight[{label!r}]", weight) == math.inf:
                    raise ValueError(f"class_weight[{label!r}] must be finite")
            object.__setattr__(self, "class_weight", dict(weights))
        elif not (weights is None or (isinstance(weights, str) and weights == "balanced")):
            raise ValueError(
                f"class_weight must be 'balanced' or a dict from labels to weights, not {weights!r}"
            )

    def costs(self, kept: Kept) -> Floats:
        """The weight of each class."""
        if isinstance(self.class_weight, str):
            present = kept.totals > 0
            mean = kept.totals[present].mean()
            return np.asarray(mean / np.where(present, kept.totals, mean))
        given = self.class_weight or {}
        return np.array([given.get(label, 1) for label in kept.classes.tolist()], dtype=np.float64)

    def check_labels(self, classes: list[Any]) -> None:
        """A weight for no class, beside a class with no weight, is most likely a misspelling."""
        if not isinstance(self.class_weight, Mapping) or all(label in self.class_weight for label in classes):
            return
        for label in self.class_weight:
            if label not in classes:
                known = ", ".join(map(repr, classes[:12]))
                raise ValueError(f"class_weight names {label!r}, which is not among the classes {known}")
