"""How the columns of a table become features. A model stores this, so that later rows are treated alike."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import scipy.sparse as sp

from fejer._data import validation as valid
from fejer._data.validation import Floats

NUMBER, TRUTH, CATEGORY, TEXT = KINDS = "number", "truth", "category", "text"
HASHED_FEATURES = 2**20

# Saved models depend on these: to cut text otherwise, add a kind.
_UNSPACED = "\u0e00-\u0eff\u3040-\u30ff\u3400-\u9fff"  # Thai, Lao, kana and Han, where each sign is a term
_MARKS = "\u0300-\u036f\u0591-\u05c7\u064b-\u065f\u0900-\u0963\u0981-\u0dff"  # \w lacks vowel signs
_TERM = re.compile(rf"(?:[^\W{_UNSPACED}]|[{_MARKS}]){{1,40}}|[^\w\s]|[{_UNSPACED}]")
_UNSEEN = re.compile("[\u00ad\u200b-\u200f\u2060\ufeff]")
_DIGIT = re.compile(r"\d")


def _folded(text: str) -> str:
    return _UNSEEN.sub("", unicodedata.normalize("NFKC", text)).casefold()


def terms_of(text: str) -> set[str]:
    """Words and signs. A word with digits also gives its shape, which phone numbers have in common."""
    terms = set(_TERM.findall(_folded(text)))
    return terms | {_DIGIT.sub("#", term) for term in terms if not term.isalpha()}


def _hashed(rows: Iterable[Iterable[tuple[str, float]]]) -> Any:
    try:
        from sklearn.feature_extraction import FeatureHasher
    except ImportError as error:
        raise ImportError("text and categories need scikit-learn: pip install 'fejer[sklearn]'") from error
    return FeatureHasher(HASHED_FEATURES, input_type="pair", alternate_sign=False).transform(rows)


@dataclass(frozen=True)
class Recipe:
    """Numbers and truths come first, as (value − shift) / scale. Texts and categories are hashed after them.

    A text is the set of its terms, as a vector of length 1. A category is one term.
    """

    kinds: tuple[str, ...]  # of each column that is read
    shifts: Floats
    scales: Floats
    terms: tuple[str, ...] = ()  # as "column:term", only to name the hashed features

    @classmethod
    def fitted(cls, kinds: Sequence[str], numbers: Floats, scaled: bool) -> Self:
        """If `scaled`, each number gets mean 0 and deviation 1 on these rows."""
        shifts, scales = np.zeros(numbers.shape[1]), np.ones(numbers.shape[1])
        if scaled:
            measured = np.array([kind == NUMBER for kind in kinds if kind in (NUMBER, TRUTH)], dtype=bool)
            deviations = (numbers - numbers[0]).std(axis=0)
            shifts = np.where(measured, numbers.mean(axis=0), 0.0)
            scales = np.where(measured & (deviations > 0), deviations, 1.0)
        return cls(tuple(kinds), shifts, scales)

    @classmethod
    def from_json(cls, members: Any, dim: int) -> Self:
        kinds, terms = members["kinds"], members["terms"]
        if not isinstance(kinds, list) or not all(kind in KINDS for kind in kinds):
            raise ValueError(f"the recipe's kinds must be among {', '.join(KINDS)}")
        prefixes = tuple(f"{place}:" for place in range(len(kinds)))
        if not isinstance(terms, list) or not all(str(term).startswith(prefixes) for term in terms):
            raise ValueError("the recipe's terms must be a list of texts such as '0:word'")
        count = kinds.count(NUMBER) + kinds.count(TRUTH)
        shifts, scales = (valid.frozen_vector(name, members[name], count) for name in ("shifts", "scales"))
        recipe = cls(tuple(kinds), shifts, scales, tuple(terms))
        if recipe.dim != dim or not np.all(scales > 0):
            raise ValueError("the recipe does not fit the points")
        return recipe

    def places(self, *kinds: str) -> list[int]:
        return [place for place, kind in enumerate(self.kinds) if kind in kinds]

    @property
    def dim(self) -> int:
        return len(self.shifts) + (HASHED_FEATURES if self.places(CATEGORY, TEXT) else 0)

    def applied(self, numbers: Floats, words: Sequence[Sequence[str]]) -> tuple[Any, set[str]]:
        """The points and the terms of rows with these numbers and truths, and these texts and categories."""
        numbers, places = (numbers - self.shifts) / self.scales, self.places(CATEGORY, TEXT)
        if not places:
            return numbers, set()
        seen: set[str] = set()

        def entries(cells: Sequence[str]) -> list[tuple[str, float]]:
            found = []
            for place, cell in zip(places, cells, strict=True):
                terms = terms_of(cell) if self.kinds[place] == TEXT else {" ".join(_folded(cell).split())}
                found += [(f"{place}:{term}", len(terms) ** -0.5) for term in sorted(terms)]
            seen.update(term for term, _ in found)
            return found

        hashed = sp.csr_array(_hashed(map(entries, words)))
        return sp.hstack([sp.csr_array(numbers), hashed], format="csr") if numbers.size else hashed, seen

    def _term_features(self) -> Any:
        """The feature of each of `terms`."""
        if not self.terms:
            return np.empty(0, np.intp)
        return len(self.shifts) + _hashed([(term, 1.0)] for term in self.terms).indices

    def feature_names(self, features: Sequence[int], columns: Sequence[str]) -> list[str]:
        """A column's name, "column=category", or a term, with its column unless that is the only one."""
        names = {feature: columns[place] for feature, place in enumerate(self.places(NUMBER, TRUTH))}
        wanted = set(features)
        for feature, entry in zip(self._term_features().tolist(), self.terms, strict=True):
            if feature in wanted:
                place, term = entry.split(":", 1)
                mark = "=" if self.kinds[int(place)] == CATEGORY else ":"
                name = term if self.kinds == (TEXT,) else columns[int(place)] + mark + term
                names[feature] = f"{names[feature]}/{name}" if feature in names else name
        return [names.get(feature, f"feature {feature}") for feature in features]

    def naming(self, points: Any, more: set[str]) -> Self:
        """With the terms, old and new, that these points still have."""
        if not (recipe := replace(self, terms=tuple(sorted(more.union(self.terms))))).terms:
            return recipe
        used = np.isin(recipe._term_features(), points.indices)
        return replace(self, terms=tuple(term for term, kept in zip(recipe.terms, used, strict=True) if kept))
