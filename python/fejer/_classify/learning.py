"""Fitting and updating a model."""

from dataclasses import replace
from itertools import combinations
from typing import Any

import numpy as np

from fejer._classify.band import deal, narrowest_band
from fejer._classify.depth import FOLDS, Ladder, separate_best, typical_radius
from fejer._classify.kept import Kept, Rows
from fejer._classify.margin import ClassPair, is_out_of_time, leaning, solvable_form
from fejer._classify.model import Model, Rule
from fejer._classify.settings import Settings
from fejer._core.parallel import Monitor
from fejer._data.status import Status
from fejer._data.validation import Floats
from fejer._run.control import Control
from fejer._run.options import Options

# `nu` and the band are chosen again once this share of the points is new, and always while there are few.
_REVIEW_SHARE, _FEW_POINTS = 0.1, 500
_NARROWING = 0.25  # a slab that has narrowed to this share of its width needs another depth
_SEARCH_SHARE = 0.5  # of the time limit


def _overlap(first: object, second: object, nu: float | str) -> ValueError:
    cause = "overlap, so there is no hard margin" if nu == 0 else f"still overlap at nu={nu}"
    return ValueError(f"the classes {first!r} and {second!r} {cause}; raise nu, or leave it at 'auto'")


def _no_slab(first: float, second: float) -> Rule:
    """Between classes of these weights, one of which has no point."""
    nothing = np.empty(0, np.intp)
    return Rule(np.empty(0), leaning(first, second), 0.0, nothing, np.empty(0), features=nothing)


class _Lesson:
    """One call of `learn`. The old slabs serve as starts, and stay as they are if nothing disturbs them."""

    def __init__(
        self, old: Model | None, new: Kept, settings: Settings, monitor: Monitor, limit: float
    ) -> None:
        self._settings, self._monitor, self._limit = settings, monitor, limit
        self._new = new.newest(settings.max_samples)
        self._kept = kept = self._new if old is None else old.kept.followed_by(new, settings.max_samples)
        self._forgotten = 0 if old is None else len(old.kept) + len(self._new) - len(kept)
        self._names = kept.classes.tolist()
        self._pairs = list(combinations(range(len(kept.classes)), 2))
        self._costs = settings.costs(kept)
        self._totals = kept.totals * self._costs
        self._form: tuple[Any, Floats] | None = None
        self._known_radius: float | None = None
        self._old, self._earlier = old, {}
        self._unreviewed = 0
        if old is None:
            return
        self._earlier = dict(zip(combinations(old.classes.tolist(), 2), old.rules, strict=True))
        alike = old.settings == settings and old.classes.tolist() == self._names
        if alike and old.unreviewed is not None and np.array_equal(old.kept.totals > 0, kept.totals > 0):
            added = old.unreviewed + len(self._new)
            if len(kept) > _FEW_POINTS and added < _REVIEW_SHARE * len(kept):
                self._unreviewed = added

    def model(self) -> Model:
        kept, monitor = self._kept, self._monitor
        monitor.say(f"{len(kept):,} points, {kept.points.shape[1]:,} features, {len(self._names)} classes")
        rules = tuple(self._rule(place, i, j) for place, (i, j) in enumerate(self._pairs))
        band = self._old.band if self._old is not None and self._unreviewed else self._band(rules)
        unreviewed = None if is_out_of_time(monitor) else self._unreviewed
        return Model(kept, rules, self._settings, band, unreviewed, monitor.steps(), monitor.stats())

    def _pair(self, members: list[Rows]) -> ClassPair:
        if self._form is None:
            self._form = solvable_form(self._kept.points), self._kept.weights * self._costs[self._kept.codes]
        return ClassPair(*self._form, members, self._monitor)

    def _radius(self, pair: ClassPair) -> float:
        """Of all the points, which `pair` holds unless there are more classes."""
        if self._known_radius is None:
            if pair.count < len(self._kept):
                pair = self._pair([np.arange(1), np.arange(1, len(self._kept))])
            self._known_radius = typical_radius(pair)
        return self._known_radius

    def _rule(self, place: int, i: int, j: int) -> Rule:
        if not (self._totals[i] and self._totals[j]):
            return _no_slab(self._totals[i], self._totals[j])
        names, nu, tol = (self._names[i], self._names[j]), self._settings.nu, self._settings.tol
        total = self._totals[i] + self._totals[j]
        earlier = self._earlier.get(names)
        depth = None
        if not isinstance(nu, str):
            depth = nu * total / 2
        elif earlier is not None and self._unreviewed:
            depth = earlier.depth
        if earlier is not None:
            stays = self._undisturbed(earlier, i, j, depth)
            left = earlier.support >= self._forgotten
            earlier = replace(
                earlier, support=earlier.support[left] - self._forgotten, loads=earlier.loads[left]
            )
            if stays and left.all():
                self._monitor.say(f"{names[0]!r} against {names[1]!r}: no new point disturbs the slab")
                return replace(earlier, nu=earlier.nu and min(1.0, 2 * earlier.depth / total))
        pair = self._pair([self._kept.members(i), self._kept.members(j)])
        self._monitor.say(
            f"{names[0]!r} against {names[1]!r}: {pair.count:,} points use {pair.dim:,} features"
        )
        start = pair.start_from(earlier)
        if depth is not None:
            gap = pair.separate(max(depth, min(own.min() for own in pair.weights)), start, tol)
            rule = pair.rule(gap)
            if not isinstance(nu, str):
                if gap.status is Status.INTERSECTING:
                    raise _overlap(*names, nu)
                return rule
            if earlier is not None and rule.coef.any() and rule.width > _NARROWING * earlier.width:
                return rule
            self._unreviewed = 0
        deadline = _SEARCH_SHARE * self._limit * (place + 1) / len(self._pairs)
        rule = pair.rule(separate_best(pair, self._radius(pair), start, tol, deadline))
        self._monitor.say(f"chose nu {rule.nu:.3g}: {len(rule.support):,} points carry the slab")
        return rule

    def _undisturbed(self, rule: Rule, i: int, j: int, depth: float | None) -> bool:
        """Whether every cap is as it was, and each new point lies behind its face and so gets no weight."""
        old, new = self._old, self._new
        assert old is not None
        if depth is None or old.settings != self._settings or old.classes.tolist() != self._names:
            return False
        same_caps = rule.nu == 0 if depth == 0 else depth == rule.depth and self._within(old, i, j, depth)
        if not (same_caps and rule.proven and rule.coef.any()) or isinstance(old.settings.class_weight, str):
            return False
        signs = (new.labels == self._names[j]).astype(float) - (new.labels == self._names[i])
        return bool(np.all(signs * rule.heights(new.points) >= np.abs(signs)))

    def _within(self, old: Model, i: int, j: int, depth: float) -> bool:
        """A class that weighs less than the depth is its own mean, which every point moves."""
        before = old.kept.totals * self._costs
        return bool(min(before[i], before[j], self._totals[i], self._totals[j]) >= depth)

    def _band(self, rules: tuple[Rule, ...]) -> Floats | None:
        """Scores every point by slabs that were fitted without it."""
        kept, max_error = self._kept, self._settings.max_error
        if max_error is None:
            return None
        guesses, scores, folds = np.zeros(len(kept), np.intp), np.zeros(len(kept)), deal(kept.codes, FOLDS)
        nothing_decided = np.full(len(self._names), np.inf)
        if np.count_nonzero(self._totals) < 2 or len(kept) < FOLDS:
            return nothing_decided
        for fold in range(FOLDS):
            self._monitor.say(f"fitting without fold {fold + 1} of {FOLDS}, to set the undecided band")
            held = folds == fold
            members = [np.flatnonzero((kept.codes == code) & ~held) for code in range(len(self._names))]
            partial = [
                self._refit(rule, members, *pair) for rule, pair in zip(rules, self._pairs, strict=True)
            ]
            if is_out_of_time(self._monitor):
                return nothing_decided
            heights = Model(kept, tuple(partial)).scores(kept.points[np.flatnonzero(held)])
            guesses[held], scores[held] = heights.argmax(axis=1), heights.max(axis=1)
        return narrowest_band(guesses, scores, kept.codes, kept.weights, self._costs, max_error)

    def _refit(self, rule: Rule, members: list[Rows], i: int, j: int) -> Rule:
        """At the same `nu`, and from nothing: a rough solve would remember a start that saw all points."""
        if not (len(members[i]) and len(members[j])):
            return _no_slab(len(members[i]), len(members[j]))
        pair = self._pair([members[i], members[j]])
        share = sum(pair.totals) / (self._totals[i] + self._totals[j])
        gap = pair.separate(rule.depth * share, None, None)
        if gap.status is Status.INTERSECTING:
            gap = Ladder(pair, self._radius(pair)).floor(None, None)
        return pair.rule(gap)


def learn(old: Model | None, new: Kept, settings: Settings, options: Options) -> Model:
    """The model of the old points and the new ones."""
    with Control(options, lambda monitor: None, "fit") as monitor:
        return _Lesson(old, new, settings, monitor, options.seconds_allowed).model()


def doubts(model: Model, options: Options) -> list[str]:
    """What the user should be warned of."""
    if model.unreviewed is None:
        left = (
            "every point is left undecided" if model.band is not None and np.isinf(model.band).all() else ""
        )
        return [
            f"the time limit of {options.seconds_allowed:g} s ended the fit; {left or 'the slabs are rough'}"
        ]
    found = [] if model.proven else ["a slab was not proven the widest; scale the features"]
    if model.band is not None and np.isinf(model.band).all() and np.count_nonzero(model.kept.totals) > 1:
        found.append(
            f"{len(model.kept):,} points cannot show an error as low as {model.settings.max_error:g}, "
            "so every point is left undecided; add points, or allow more error"
        )
    return found
