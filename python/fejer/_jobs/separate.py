"""The widest slab between two sets."""

import math
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeAlias, Unpack

import numpy as np

from fejer._core import hulls, jobs, pseudo
from fejer._core.parallel import Monitor
from fejer._data.hull import ConvexSet, Hull, SetLike, as_set, matched, reordered, split_weights
from fejer._data.labels import Names, difference
from fejer._data.polyhedron import Polyhedron
from fejer._data.results import SeparationResult
from fejer._data.semidefinite import Semidefinite
from fejer._data.status import Status
from fejer._data.validation import Floats
from fejer._jobs.joined_hulls import JoinedHullSeparator
from fejer._jobs.metric import MetricHullSeparator, MetricSeparator, checked_metric, require_fit
from fejer._jobs.offers import slab_offer
from fejer._jobs.project import Metric
from fejer._jobs.pseudo_options import FejerKeywords, FejerOptions
from fejer._jobs.quadratic import require_method
from fejer._jobs.start import SlabStart, slab_start
from fejer._jobs.tiny import tiny_separation
from fejer._ranks.channel import collective, digest
from fejer._ranks.joined_hull import JoinedHull
from fejer._run.backlog import Question
from fejer._run.session import Session, farkas_fields

_ALTERNATIONS = ("alternating", "fejer", "published")
_Core: TypeAlias = jobs.Separator | hulls.Separator | MetricSeparator | MetricHullSeparator


@dataclass(frozen=True, kw_only=True, eq=False)
class _SeparationOptions(FejerOptions):
    def methods(self) -> tuple[str, ...]:
        return ("auto", "sweep", "newton", "interior", "pdhg", *_ALTERNATIONS)


_DEFAULTS = _SeparationOptions()


def _checked_pair(M: object, N: object, order: Names = None) -> tuple[ConvexSet, ConvexSet]:
    """N takes the order of M's columns, and both keep an earlier order of the same names."""
    first, second = reordered(as_set("M", M), order), reordered(as_set("N", N), order)
    if first.dim != second.dim:
        cause = difference(first.column_names, second.column_names)
        raise ValueError(f"M and N have different dimensions: {first.dim} and {second.dim}{cause}")
    return first, matched("N", second, first._column_names)


def _loaded_core(W: Semidefinite | None, kept: object, M: ConvexSet, N: ConvexSet) -> _Core:
    """A core that holds the sets: `kept`, if it is of the right kind."""
    core: _Core
    if W is not None and W.dim == M.dim:
        kind = MetricHullSeparator if isinstance(M, Hull) and isinstance(N, Hull) else MetricSeparator
        core = kept if isinstance(kept, kind) and kept.W is W else kind(W)
        core.set_sets(M, N)
    elif isinstance(M, Hull) or isinstance(N, Hull):
        core = kept if isinstance(kept, hulls.Separator) else hulls.Separator()
        core.set_sets(M._core_data(), N._core_data())
    else:
        core = kept if isinstance(kept, jobs.Separator) else jobs.Separator()
        core.set_polyhedra(M._core_data(), N._core_data())
    return core


class Separator(Session[tuple[ConvexSet, ConvexSet]]):
    """Keeps the widest slab between two sets current, starting each solve from the last slab.

    Args:
        M, N, metric: As for `separate`.
        options: As for `project`. They are the defaults of each call.

    Example:
        >>> square = Polyhedron.box([0, 0], [1, 1])
        >>> separator = Separator(square, square.translate([3, 0]))
        >>> round(separator.solve().width, 6)
        2.0
        >>> separator.update(N=square.translate([5, 0]))
        >>> round(separator.solve().width, 6)
        4.0
    """

    _options: _SeparationOptions

    @collective
    def __init__(
        self, M: SetLike, N: SetLike, *, metric: Metric = None, **options: Unpack[FejerKeywords]
    ) -> None:
        first, second = pair = _checked_pair(M, N)
        self._usual_metric = checked_metric(metric, first._column_names or second._column_names, first.dim)
        self._metric = self._usual_metric  # that the core has
        super().__init__(pair, _DEFAULTS.merged(options))

    def update(self, M: SetLike | None = None, N: SetLike | None = None) -> None:
        """Replaces either set or both. A solve in progress takes them up at its next step."""
        first, second = self._latest[1]
        order = first._column_names or second._column_names
        self._post(_checked_pair(first if M is None else M, second if N is None else N, order))

    @collective
    def solve(
        self, *, metric: Metric = None, start: SlabStart = None, **options: Unpack[FejerKeywords]
    ) -> SeparationResult:
        """The widest slab between the sets as they now are."""
        chosen = self._options.merged(options)
        if chosen.method in ("fejer", "published"):
            chosen.warn_of_relaxation()
        elif chosen.shapes_the_steps():
            raise ValueError(
                'blocks, local_steps, coupling, relaxation and weights need method="fejer" or "published"'
            )
        M, N = self._latest[1]
        hint = None if start is None else slab_start(start, M, N)
        W = checked_metric(metric, M._column_names or N._column_names, M.dim) or self._usual_metric
        if W is not None and chosen.method in _ALTERNATIONS:
            raise ValueError(f"method {chosen.method!r} takes no metric")
        if W is not None and not (isinstance(M, Hull) and isinstance(N, Hull)):
            require_method(chosen.method, W, "metric")
        if chosen.comm is not None:
            self._require_equal(chosen, start=hint and (hint[0], *hint[2]), metric=W and digest(*W.arrays()))
        if self._is_behind:
            self = self._stand_in()

        def solve(monitor: Monitor) -> int:
            self._use_metric(W)
            if chosen.method in _ALTERNATIONS:
                monitor.begin_stage(chosen.method, "it was asked for")
                return self._alternate(np.empty(0) if hint is None else hint[0].mean(axis=0), chosen, monitor)
            if hint is not None and monitor.steps() == 0:
                self._start_from(*hint)
            return self._core.solve(chosen.method, chosen.tol, monitor)

        return self._run(
            chosen,
            solve,
            lambda status, monitor: self._report(status, chosen, monitor),
            "separate",
            cut=W is None,
            question=Question(None, W),
        )

    def _reset(self) -> None:
        self._core: _Core | JoinedHullSeparator = jobs.Separator()
        self._alternation = pseudo.Alternation()
        self._alternated: object = None  # the pair that it holds

    def _offer(
        self, earlier: Any, data: tuple[ConvexSet, ConvexSet], question: Question, fields: dict[str, Any]
    ) -> SeparationResult:
        if question.metric is not None:
            require_fit(question.metric, data[0].dim)
        return slab_offer(earlier, data, question.metric, fields)

    def _use_metric(self, W: Semidefinite | None) -> None:
        if W is not None:
            require_fit(W, self._data[0].dim)
        if W is not self._metric:
            self._metric = W
            self._load(self._data)

    def _start_from(self, pair: Floats, between: Floats, duals: list[Floats]) -> None:
        distance = float(np.linalg.norm(between))
        if isinstance(self._core, MetricSeparator | MetricHullSeparator | JoinedHullSeparator):
            self._core.start_from(pair, duals)
        elif isinstance(self._core, hulls.Separator):
            sides = zip(self._data, duals, pair, strict=True)
            parts = (weights if isinstance(P, Hull) else point for P, weights, point in sides)
            self._core.start_from(between / (distance or 1), *parts)
        else:
            self._core.start_from(
                pair.ravel(), np.concatenate([*(distance * side for side in duals), -between])
            )

    def _alternate(self, start: Floats, options: _SeparationOptions, monitor: Monitor) -> int:
        M, N = self._data
        if not (isinstance(M, Polyhedron) and isinstance(N, Polyhedron)):
            raise TypeError(f"method {options.method!r} needs two polyhedra, not a Hull")
        if self._alternated is not self._data:
            self._alternation.set_polyhedra(M._core_data(), N._core_data())
            self._alternated = self._data
        recipe = None if options.method == "alternating" else options.recipe(M, N)
        return self._alternation.solve(start, recipe, options.tol, monitor)

    def _load(self, data: tuple[ConvexSet, ConvexSet]) -> None:
        M, N = data
        load = partial(_loaded_core, self._metric)
        if isinstance(M, JoinedHull) or isinstance(N, JoinedHull):
            self._core = self._core if isinstance(self._core, JoinedHullSeparator) else JoinedHullSeparator()
            self._core.set_sets(M, N, load)
        else:
            self._core = load(self._core, M, N)

    def _report(self, status: Status, options: _SeparationOptions, monitor: Monitor) -> SeparationResult:
        if options.method in _ALTERNATIONS:
            slab, stage = self._alternation.slab(), options.method
        else:
            slab, stage = self._core.slab(), self._core.stage()
        first, second, normal, distance, width, empty, certificate, residuals = slab
        fields = self._common_fields(status, stage, options, monitor)
        if status is Status.FEASIBLE:
            fields["message"] = (
                "x and y lie in the sets, but are not proven closest; width and distance are bounds."
            )
        if status is Status.INTERSECTING and self._metric is not None:
            fields["message"] = "x is in M and y in N, and the metric sees no distance between them."
        fields["metric"] = self._metric and self._metric.given
        fields |= {"x": first[0], "y": second[0], "normal": normal, "distance": distance, "width": width}
        fields["offsets"] = (first[3], 0.0 - second[3])
        if status is Status.INFEASIBLE:
            fields |= {name: fields[name] * math.nan for name in ("x", "y", "normal")}
            fields |= {
                "distance": math.inf,
                "width": math.nan,
                "offsets": (math.nan, math.nan),
                "empty": "MN"[empty],
            }
            fields |= farkas_fields(certificate)
            fields["message"] = f"{fields['empty']} is empty; the certificate proves it."
        multipliers, weights = zip(*map(split_weights, self._data, (first[1], second[1])), strict=True)
        M, N = self._data
        return SeparationResult(
            row_names=(M._row_names, N._row_names),
            column_names=M._column_names or N._column_names,
            multipliers=multipliers,
            weights=weights,
            bound_multipliers=(first[2], second[2]),
            residuals=residuals,
            **fields,
        )


@collective
def _separate_once(
    M: SetLike, N: SetLike, metric: Metric, start: SlabStart, /, **options: Unpack[FejerKeywords]
) -> SeparationResult:
    return Separator(M, N, metric=metric, **options).solve(start=start)


def separate(
    M: SetLike,
    N: SetLike,
    *,
    metric: Metric = None,
    start: SlabStart = None,
    **options: Unpack[FejerKeywords],
) -> SeparationResult:
    """The widest slab between `M` and `N`, and their closest pair of points, with a proof.

    Sets that touch or overlap give `intersecting` and a common point. An empty one gives `infeasible`, and
    `empty` names it.

    Args:
        M, N: Hulls or polyhedra in the same dimension, bounded or not. A program means its polyhedron.
            Named columns are matched by name, in the order of M.
        metric: As for `project`. Distance and width are then in that metric.
        start: An earlier result, a point, or a point for each set, of shape (2, n).
        options: As for `project`. For two polyhedra, `method` may also be `"alternating"`, which projects
            the middle of the pair onto both sets; `"fejer"`, which does so with pseudoprojections and takes
            the options of `pseudoproject`; or `"published"`, the same with the published map. The last two
            seldom find the widest slab, and then end `feasible`.

    Example:
        >>> slab = separate(Polyhedron([[1, 0]], 0), Polyhedron([[-1, 0]], -1))
        >>> round(slab.width, 6), slab.side([0.5, 7])
        (1.0, 0)
    """
    plain = metric is None and start is None
    if plain and type(M) is Hull and type(N) is Hull and (result := tiny_separation(M, N, options)):
        return result
    return _separate_once(M, N, metric, start, **options)
