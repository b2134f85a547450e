"""The nearest point of a polyhedron or a hull."""

import math
from functools import partial
from typing import Any, TypeAlias, Unpack

import numpy as np

from fejer._core import hulls
from fejer._core.parallel import Monitor
from fejer._data import validation as valid
from fejer._data.by_name import with_labels_of
from fejer._data.hull import ConvexSet, Hull, SetLike, as_set, count_multipliers, reordered, split_weights
from fejer._data.polyhedron import Polyhedron
from fejer._data.results import ProjectionResult
from fejer._data.semidefinite import Semidefinite
from fejer._data.stack import Polyhedra
from fejer._data.status import STATUS_BY_CODE, Status, made_of
from fejer._data.validation import Floats, MatrixLike, VectorLike
from fejer._jobs.joined_hulls import JoinedHullProjector
from fejer._jobs.large_run import CHECKPOINT_SECONDS, CheckpointPath, LargeRun, large_run
from fejer._jobs.metric import MetricHullProjector, PolyhedronProjector, checked_metric, require_fit
from fejer._jobs.offers import projection_offer
from fejer._jobs.quadratic import require_method
from fejer._jobs.start import Start, point_start
from fejer._jobs.tiny import tiny_projection
from fejer._ranks.channel import collective, digest
from fejer._ranks.joined_hull import JoinedHull
from fejer._run.backlog import Question
from fejer._run.options import CommonOptions, Options
from fejer._run.session import Session, farkas_fields

_DEFAULTS = Options()
_STATUSES = np.array(STATUS_BY_CODE, dtype=object)
_INFEASIBLE = STATUS_BY_CODE.index(Status.INFEASIBLE)

Metric: TypeAlias = MatrixLike | VectorLike | None


def _as_target(P: object) -> ConvexSet | Polyhedra:
    return P if isinstance(P, Polyhedra) else as_set("P", P)


def point_fields(
    status: Status, y: Floats, x: Floats, certificate: Floats, W: Semidefinite | None = None
) -> dict[str, Any]:
    if status is Status.INFEASIBLE:
        distance = math.inf if y.ndim == 1 else np.full(len(y), math.inf)
        return {"x": np.full_like(x, math.nan), "distance": distance} | farkas_fields(certificate)
    between = x - y
    distance = np.sqrt(np.einsum("...i,...i", between, between)) if W is None else W.length(between)
    return {"x": x, "distance": float(distance) if y.ndim == 1 else distance}


def _hull_core(W: Semidefinite | None, kept: object, hull: Hull) -> hulls.Projector | MetricHullProjector:
    """A core that holds the hull: `kept`, if it can."""
    if W is not None:
        return MetricHullProjector(hull, W)
    core = kept if isinstance(kept, hulls.Projector) else hulls.Projector()
    core.set_hull(hull._core_data())
    return core


def _require_fit(y: Floats, W: Semidefinite | None, data: ConvexSet | Polyhedra) -> None:
    """An update may have come since the arguments were checked."""
    if y.shape[-1] != data.dim:
        raise ValueError(f"y has {y.shape[-1]} coordinates, but an update gave the set {data.dim}")
    if isinstance(data, Polyhedra) and (y.ndim == 1 or len(data) not in (1, len(y))):
        raise ValueError(f"y has shape {y.shape}, but an update gave a stack of {len(data):,} members")
    if W is not None:
        require_fit(W, data.dim)


def _result(data: ConvexSet | Polyhedra, W: Semidefinite | None, fields: dict[str, Any]) -> ProjectionResult:
    fields["multipliers"], fields["weights"] = split_weights(data, fields["multipliers"])
    fields["row_names"], fields["column_names"] = data._row_names, data._column_names
    fields["metric"] = W and W.given
    return made_of(ProjectionResult, fields)


class _Batch:
    """The arrays that the core fills, a row for each point."""

    def __init__(self, points: Floats, P: ConvexSet | Polyhedra) -> None:
        count = len(points)
        self.x = points.copy() if isinstance(P, Hull) else np.clip(points, *P.bounds, order="C")
        self.multipliers = np.zeros((count, count_multipliers(P)))
        self.bound_multipliers = np.zeros((count, P.dim))
        self.errors = np.full((count, 3), math.inf)
        self.tables = [self.x, self.multipliers, self.bound_multipliers, self.errors]
        self.codes = np.zeros(count, np.intc)
        self.certificate, self.stage = np.empty(0), "sweep"
        self._certificates = np.zeros(self.multipliers.shape) if isinstance(P, Polyhedra) else None
        if self._certificates is not None:
            self.tables.append(self._certificates)

    def fields(self, status: Status, points: Floats, W: Semidefinite | None) -> dict[str, Any]:
        # A callback's result must not change under it.
        own = np.copy if status is Status.STOPPED else np.asarray
        errors = self.errors
        if self._certificates is None or not (empty := self.codes == _INFEASIBLE).any():
            fields = point_fields(status, points, own(self.x), self.certificate, W)
        else:
            fields = point_fields(
                Status.OPTIMAL, points, np.where(empty[:, None], math.nan, self.x), points, W
            )
            fields["distance"][empty], fields["certificate"] = math.inf, own(self._certificates)
            if status is Status.INFEASIBLE:
                fields["message"] = (
                    f"{empty.sum():,} of the {len(empty):,} members are empty, as their rows of the "
                    "certificate prove; the others are solved."
                )
            errors = errors[~empty]
        worst = (float(column.max(initial=0)) for column in errors.T)
        return fields | {
            "multipliers": own(self.multipliers),
            "bound_multipliers": own(self.bound_multipliers),
            "residuals": dict(zip(("primal", "dual", "gap"), worst, strict=True)),
            "statuses": tuple(_STATUSES[self.codes].tolist()),
        }


class Projector(Session[ConvexSet | Polyhedra]):
    """Projects point after point onto a set, keeping its last answer, its active limits and their factors.

    Args:
        P: A polyhedron, a stack of them, a hull, or a program whose polyhedron is meant.
        metric, options: As for `project`. They are the defaults of each call.

    Example:
        >>> projector = Projector(Polyhedron([[1.0]], 1))
        >>> projector.project([5]).distance
        4.0
        >>> projector.update(Polyhedron([[1.0]], 2))
        >>> projector.project([5]).distance
        3.0
    """

    @collective
    def __init__(
        self, P: SetLike | Polyhedra, *, metric: Metric = None, **options: Unpack[CommonOptions]
    ) -> None:
        target = _as_target(P)
        self._usual_metric = checked_metric(metric, target._column_names, target.dim)
        self._metric = self._usual_metric  # that the core has
        super().__init__(target, _DEFAULTS.merged(options))

    def update(self, P: SetLike | Polyhedra) -> None:
        """Replaces the set by any other. A solve in progress takes it up at its next step.

        Columns with the same names as before keep their order.
        """
        self._post(reordered(_as_target(P), self._latest[1]._column_names))

    @collective
    def project(
        self,
        y: VectorLike,
        *,
        metric: Metric = None,
        start: Start = None,
        gather: bool = True,
        checkpoint: CheckpointPath = None,
        checkpoint_seconds: float = CHECKPOINT_SECONDS,
        **options: Unpack[CommonOptions],
    ) -> ProjectionResult:
        """The nearest point to `y`, of shape (n,), or to each row of a batch of shape (k, n)."""
        newest = self._latest[1]
        points = valid.points("y", y, newest.dim, newest._column_names)
        if isinstance(newest, Polyhedra):
            points = newest._point_for_each(points)
        W = checked_metric(metric, newest._column_names, newest.dim) or self._usual_metric
        chosen = self._options.merged(options)
        if W is not None and not isinstance(newest, Hull):
            require_method(chosen.method, W, "metric")
        member = newest._shared if isinstance(newest, Polyhedra) else newest
        hint = () if start is None else point_start(start, member, points.shape[:-1])
        if chosen.comm is not None:
            self._require_equal(chosen, y=points, start=hint, metric=W and digest(*W.arrays()))
        large = large_run(self, chosen, gather, checkpoint, checkpoint_seconds, points, W)
        if self._is_behind:
            self, points = self._stand_in(), points.copy()  # the solve may outlast this call
        if points.ndim > 1:
            return with_labels_of(y, self._project_batch(points, hint, W, chosen))
        result = self._project_one(points, (large and large.saved_start()) or hint, W, chosen, large)
        return with_labels_of(y, result) if gather else result

    def _reset(self) -> None:
        self._core: PolyhedronProjector | hulls.Projector | MetricHullProjector | JoinedHullProjector = (
            PolyhedronProjector()
        )

    def _load(self, data: ConvexSet | Polyhedra) -> None:
        # A metric that no longer fits is refused when a call wants it.
        W = self._metric if self._metric is not None and self._metric.dim == data.dim else None
        if not isinstance(data, Hull):
            self._core = self._core if isinstance(self._core, PolyhedronProjector) else PolyhedronProjector()
            self._core.load(data, W)
        elif isinstance(data, JoinedHull):
            self._core = self._core if isinstance(self._core, JoinedHullProjector) else JoinedHullProjector()
            self._core.set_hull(data, partial(_hull_core, W))
        else:
            self._core = _hull_core(W, self._core, data)

    def _offer(
        self, earlier: Any, data: ConvexSet | Polyhedra, question: Question, fields: dict[str, Any]
    ) -> ProjectionResult:
        y, W = question
        assert y is not None
        _require_fit(y, W, data)
        if y.ndim == 1 and not isinstance(data, Polyhedra):
            return projection_offer(earlier, data, y, W, fields)
        batch = _Batch(y, data)
        batch.codes[:] = STATUS_BY_CODE.index(fields["status"])
        return _result(data, W, fields | batch.fields(fields["status"], y, W))

    def _get_ready(self, y: Floats, W: Semidefinite | None) -> None:
        _require_fit(y, W, self._data)
        if W is not self._metric:
            self._metric = W
            self._load(self._data)

    def _project_one(
        self,
        y: Floats,
        hint: tuple[Floats, ...],
        W: Semidefinite | None,
        options: Options,
        large: LargeRun | None,
    ) -> ProjectionResult:
        def solve(monitor: Monitor) -> int:
            self._get_ready(y, W)
            if hint and monitor.steps() == 0:
                self._core.start_from(*hint)
            return self._core.project(y, options.method, options.tol, monitor)

        def report(status: Status, monitor: Monitor) -> ProjectionResult:
            fields = self._common_fields(status, self._core.stage(), options, monitor)
            x, fields["multipliers"], fields["bound_multipliers"], certificate, fields["residuals"] = (
                self._core.record()
            )
            return _result(self._data, W, fields | point_fields(status, y, x, certificate, W))

        halves = large.around(solve, report) if large else (solve, report)
        cut, question = W is None or W.core.is_diagonal(), None if large else Question(y, W)
        return self._run(options, *halves, "project", cut, question=question)

    def _project_batch(
        self, points: Floats, hint: tuple[Floats, ...], W: Semidefinite | None, options: Options
    ) -> ProjectionResult:
        batch: _Batch
        is_solving = False

        def solve(monitor: Monitor) -> int:
            nonlocal batch, is_solving
            self._get_ready(points, W)
            batch = _Batch(points, self._data)
            warm = bool(hint) and hint[1].shape == batch.multipliers.shape
            if warm:
                batch.x[:], batch.multipliers[:] = hint
            is_solving = True
            batch.certificate, stage = self._core.project_batch(
                points, batch.tables, batch.codes, warm, options.method, options.tol, monitor
            )
            batch.stage, is_solving = stage or batch.stage, False
            return int(batch.codes.max(initial=0))

        def report(status: Status, monitor: Monitor) -> ProjectionResult:
            fields = self._common_fields(status, batch.stage, options, monitor) | batch.fields(
                status, points, W
            )
            if is_solving and isinstance(self._core, MetricHullProjector):
                fields["x"], fields["bound_multipliers"] = self._core.from_image(*batch.tables[1:3])
            return _result(self._data, W, fields)

        return self._run(options, solve, report, "project", cut=False, question=Question(points, W))


@collective
def _project_once(
    P: Any, y: VectorLike, metric: Metric, call: dict[str, Any], /, **options: Unpack[CommonOptions]
) -> ProjectionResult:
    return Projector(P, metric=metric, **options).project(y, **call)


def project(
    P: SetLike | Polyhedra,
    y: VectorLike,
    *,
    metric: Metric = None,
    start: Start = None,
    gather: bool = True,
    checkpoint: CheckpointPath = None,
    checkpoint_seconds: float = CHECKPOINT_SECONDS,
    **options: Unpack[CommonOptions],
) -> ProjectionResult:
    """The point of `P` nearest to `y`, with multipliers that prove it.

    Args:
        P: A polyhedron or a hull in n dimensions, or a program whose polyhedron is meant. Or a stack of k
            `Polyhedra`, of which member i takes row i of `y`.
        y: Shape (n,), or (k, n) for a batch, which is spread over threads. Labels are matched by name.
        metric: Weights of shape (n,), zeros allowed, or a dense or sparse semidefinite matrix W. The answer
            then has the least `(x - y) @ W @ (x - y)`.
        start: An earlier result, or a point of the shape of `y`. A poor start only costs time.
        gather: If False, each rank gets only its own entries, and their places as `columns` and `rows`.
        checkpoint: A file to resume from if it exists. It is saved every `checkpoint_seconds` and at the end.
        options: `tol=1e-8`; `method="auto"`, `"sweep"`, `"newton"`, `"interior"` or `"pdhg"`; `time_limit` in
            seconds; `max_iter`; `threads`; `callback`, which gets the result so far and may raise
            `StopIteration`; `progress`; `verbose`; `comm` and `layout`.

    Example:
        >>> project(Polyhedron.box([0, 0], [1, 1]), [0.25, 3]).x.tolist()
        [0.25, 1.0]
        >>> project(Polyhedron([[1, 1]], 0), [2, 2], metric=[1, 3]).x.round(6).tolist()
        [-1.0, 1.0]
    """
    if (
        type(P) is Polyhedron
        and metric is None
        and start is None
        and gather is True
        and checkpoint is None
        and (result := tiny_projection(P, y, options))
    ):
        return result
    call = {
        "start": start,
        "gather": gather,
        "checkpoint": checkpoint,
        "checkpoint_seconds": checkpoint_seconds,
    }
    return _project_once(P, y, metric, call, **options)
