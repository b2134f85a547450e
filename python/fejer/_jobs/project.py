"""The nearest point of a polyhedron or a hull."""

import math
from typing import Any, Unpack

import numpy as np

from fejer._core import hulls, jobs
from fejer._core.parallel import Monitor
from fejer._data import validation as valid
from fejer._data.by_name import with_labels_of
from fejer._data.hull import ConvexSet, Hull, SetLike, as_set, count_multipliers, reordered, split_weights
from fejer._data.results import ProjectionResult
from fejer._data.status import STATUS_BY_CODE, Status
from fejer._data.validation import Floats, VectorLike
from fejer._jobs.start import Start, point_start
from fejer._ranks.channel import collective
from fejer._run.options import CommonOptions, Options
from fejer._run.session import Session, farkas_fields

_DEFAULTS = Options()


def point_fields(status: Status, y: Floats, x: Floats, certificate: Floats) -> dict[str, Any]:
    if status is Status.INFEASIBLE:
        distance = math.inf if y.ndim == 1 else np.full(len(y), math.inf)
        return {"x": np.full_like(x, math.nan), "distance": distance} | farkas_fields(certificate)
    between = x - y
    distance = np.sqrt(np.einsum("...i,...i", between, between))
    return {"x": x, "distance": float(distance) if y.ndim == 1 else distance}


class _Batch:
    """The arrays that the core fills, a row for each point."""

    def __init__(self, points: Floats, P: ConvexSet) -> None:
        count = len(points)
        self.x = points.copy() if isinstance(P, Hull) else np.clip(points, *P.bounds, order="C")
        self.multipliers = np.zeros((count, count_multipliers(P)))
        self.bound_multipliers = np.zeros((count, P.dim))
        self.errors = np.full((count, 3), math.inf)
        self.tables = [self.x, self.multipliers, self.bound_multipliers, self.errors]
        self.codes = np.zeros(count, np.intc)
        self.certificate, self.stage = np.empty(0), "sweep"


class Projector(Session[ConvexSet]):
    """Projects point after point onto a set, keeping its scaling, its ordering and its last answer.

    Args:
        P: A polyhedron, a hull, or a program whose polyhedron is meant.
        options: As for `project`. They are the defaults of each call.

    Example:
        >>> projector = Projector(Polyhedron([[1.0]], 1))
        >>> projector.project([5]).distance
        4.0
        >>> projector.update(Polyhedron([[1.0]], 2))
        >>> projector.project([5]).distance
        3.0
    """

    @collective
    def __init__(self, P: SetLike, **options: Unpack[CommonOptions]) -> None:
        super().__init__(as_set("P", P), _DEFAULTS.merged(options))

    def update(self, P: SetLike) -> None:
        """Replaces the set by any other. A solve in progress takes it up at its next step.

        Columns with the same names as before keep their order.
        """
        self._post(reordered(as_set("P", P), self._latest[1]._column_names))

    @collective
    def project(
        self, y: VectorLike, *, start: Start = None, **options: Unpack[CommonOptions]
    ) -> ProjectionResult:
        """The nearest point to `y`, of shape (n,), or to each row of a batch of shape (k, n)."""
        newest = self._latest[1]
        points = valid.points("y", y, newest.dim, newest._column_names)
        chosen = self._options.merged(options)
        hint = () if start is None else point_start(start, newest, points.shape[:-1])
        if chosen.comm is not None:
            self._require_equal(chosen, y=points, start=hint)
        result = (self._project_one if points.ndim == 1 else self._project_batch)(points, hint, chosen)
        return with_labels_of(y, result)

    def _reset(self) -> None:
        self._core: jobs.Solver | hulls.Projector = jobs.Solver()

    def _load(self, data: ConvexSet) -> None:
        if isinstance(data, Hull):
            self._core = self._core if isinstance(self._core, hulls.Projector) else hulls.Projector()
            self._core.set_hull(data._core_data())
        else:
            self._core = self._core if isinstance(self._core, jobs.Solver) else jobs.Solver()
            self._core.set_polyhedron(data._core_data())

    def _require_dimension(self, y: Floats) -> None:
        if y.shape[-1] != self._data.dim:
            raise ValueError(f"y has {y.shape[-1]} coordinates, but an update gave the set {self._data.dim}")

    def _project_one(self, y: Floats, hint: tuple[Floats, ...], options: Options) -> ProjectionResult:
        def solve(monitor: Monitor) -> int:
            self._require_dimension(y)
            if hint and monitor.steps() == 0:
                self._core.start_from(*hint)
            return self._core.project(y, options.method, options.tol, monitor)

        def report(status: Status, monitor: Monitor) -> ProjectionResult:
            x, multipliers, bound_multipliers, certificate, residuals = self._core.record()
            multipliers, weights = split_weights(self._data, multipliers)
            return ProjectionResult(
                multipliers=multipliers,
                weights=weights,
                row_names=self._data._row_names,
                column_names=self._data._column_names,
                bound_multipliers=bound_multipliers,
                residuals=residuals,
                **point_fields(status, y, x, certificate),
                **self._common_fields(status, self._core.stage(), options, monitor),
            )

        return self._run(options, solve, report, "project")

    def _project_batch(self, points: Floats, hint: tuple[Floats, ...], options: Options) -> ProjectionResult:
        batch: _Batch

        def solve(monitor: Monitor) -> int:
            nonlocal batch
            self._require_dimension(points)
            batch = _Batch(points, self._data)
            warm = bool(hint) and hint[1].shape == batch.multipliers.shape
            if warm:
                batch.x[:], batch.multipliers[:] = hint
            batch.certificate, stage = self._core.project_batch(
                points, batch.tables, batch.codes, warm, options.method, options.tol, monitor
            )
            batch.stage = stage or batch.stage
            return int(batch.codes.max(initial=0))

        def report(status: Status, monitor: Monitor) -> ProjectionResult:
            # A callback's result must not change under it.
            own = np.copy if status is Status.STOPPED else np.asarray
            multipliers, weights = split_weights(self._data, own(batch.multipliers))
            return ProjectionResult(
                multipliers=multipliers,
                weights=weights,
                row_names=self._data._row_names,
                column_names=self._data._column_names,
                bound_multipliers=own(batch.bound_multipliers),
                residuals={
                    name: float(column.max(initial=0))
                    for name, column in zip(("primal", "dual", "gap"), batch.errors.T, strict=True)
                },
                statuses=tuple(np.array(STATUS_BY_CODE, dtype=object)[batch.codes].tolist()),
                **point_fields(status, points, own(batch.x), batch.certificate),
                **self._common_fields(status, batch.stage, options, monitor),
            )

        return self._run(options, solve, report, "project", cut=False)


@collective
def project(
    P: SetLike, y: VectorLike, *, start: Start = None, **options: Unpack[CommonOptions]
) -> ProjectionResult:
    """The point of `P` nearest to `y`, with multipliers that prove it.

    Args:
        P: A polyhedron or a hull in n dimensions, or a program whose polyhedron is meant.
        y: Shape (n,), or (k, n) for a batch, which is spread over threads. Labels are matched by name.
        start: An earlier result, or a point of the shape of `y`. A poor start only costs time.
        options: `tol=1e-8`; `method="auto"`, `"sweep"`, `"newton"` or `"interior"`; `time_limit` in seconds;
            `max_iter`; `threads`; `callback`, which gets the result so far and may raise `StopIteration`;
            `progress`; `verbose`; `comm` and `layout`.

    Example:
        >>> project(Polyhedron.box([0, 0], [1, 1]), [0.25, 3]).x.tolist()
        [0.25, 1.0]
    """
    return Projector(P, **options).project(y, start=start)
