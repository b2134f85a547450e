"""Some near point of a polyhedron, by Fejér steps."""

import math
from dataclasses import dataclass
from typing import Any, Unpack

import numpy as np

from fejer._core import pseudo
from fejer._core.parallel import Monitor
from fejer._data import validation as valid
from fejer._data.by_name import with_labels_of
from fejer._data.hull import reordered
from fejer._data.polyhedron import Polyhedron
from fejer._data.program import LinearProgram, as_polyhedron
from fejer._data.results import ProjectionResult
from fejer._data.status import STATUS_BY_CODE, VERDICTS, Status
from fejer._data.validation import Floats, VectorLike
from fejer._jobs.project import point_fields
from fejer._jobs.pseudo_options import FejerKeywords, FejerOptions
from fejer._ranks.channel import collective
from fejer._run.session import Session

_DEFAULTS = FejerOptions()
_NO_LANDING = {
    Status.STALLED: "The steps did not land in the set; this is the last point of their path.",
    Status.TIME_LIMIT: "The time limit was reached; this is the last point of the path.",
    Status.ITERATION_LIMIT: "The iteration limit was reached; this is the last point of the path.",
    Status.STOPPED: "The run was stopped; this is the last point of the path.",
}


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class PseudoprojectionResult(ProjectionResult):
    """A point of the set near y. It is not claimed to be the nearest, so the multipliers are zero.

    Attributes:
        rounds: The Fejér steps that were made; with subspaces, the joins. For a batch, shape (k,).
        method: What made the last step: "extrapolated", "published", "subspace", or a stage of `project`.
    """

    rounds: Any


class Pseudoprojector(Session[Polyhedron]):
    """Carries point after point into a polyhedron, keeping its blocks. No answer depends on an earlier one.

    Args:
        P: A polyhedron, or a program whose polyhedron is meant.
        options: As for `pseudoproject`. They are the defaults of each call.

    Example:
        >>> projector = Pseudoprojector(Polyhedron([[1.0]], 1))
        >>> projector.project([5]).x.tolist()
        [1.0]
        >>> projector.update(Polyhedron([[1.0]], 2))
        >>> projector.project([5]).x.tolist()
        [2.0]
    """

    _options: FejerOptions

    @collective
    def __init__(self, P: Polyhedron | LinearProgram, **options: Unpack[FejerKeywords]) -> None:
        super().__init__(as_polyhedron("P", P), _DEFAULTS.merged(options))

    def update(self, P: Polyhedron | LinearProgram) -> None:
        """Replaces the set by any other. A run in progress starts again on it."""
        self._post(reordered(as_polyhedron("P", P), self._latest[1].column_names))

    @collective
    def project(self, y: VectorLike, **options: Unpack[FejerKeywords]) -> PseudoprojectionResult:
        """A point of the set near `y`, of shape (n,), or near each row of a batch of shape (k, n)."""
        points = valid.points("y", y, self._latest[1].dim, self._latest[1].column_names)
        chosen = self._options.merged(options)
        chosen.warn_of_relaxation()
        if chosen.comm is not None:
            self._require_equal(chosen, y=points)
        return with_labels_of(
            y, (self._project_one if points.ndim == 1 else self._project_batch)(points, chosen)
        )

    def _reset(self) -> None:
        self._core = pseudo.Pseudoprojector()

    def _load(self, data: Polyhedron) -> None:
        self._core.set_polyhedron(data._core_data())

    def _recipe(self, y: Floats, options: FejerOptions) -> pseudo.Recipe:
        if y.shape[-1] != self._data.dim:
            raise ValueError(f"y has {y.shape[-1]} coordinates, but an update gave the set {self._data.dim}")
        return options.recipe(self._data)

    def _result(
        self, y: Floats, record: tuple[Floats, Floats, float, Any], fields: dict[str, Any]
    ) -> PseudoprojectionResult:
        x, certificate, error, rounds = record
        if fields["status"] not in VERDICTS:
            fields["message"] = _NO_LANDING[fields["status"]]
        return PseudoprojectionResult(
            multipliers=np.zeros((*y.shape[:-1], len(self._data.upper))),
            bound_multipliers=np.zeros(y.shape),
            residuals={"primal": error, "dual": math.inf, "gap": math.inf},
            rounds=rounds,
            row_names=self._data.row_names,
            column_names=self._data.column_names,
            **point_fields(fields["status"], y, x, certificate),
            **fields,
        )

    def _project_one(self, y: Floats, options: FejerOptions) -> PseudoprojectionResult:
        def solve(monitor: Monitor) -> int:
            return self._core.project(y, self._recipe(y, options), options.tol, monitor)

        def report(status: Status, monitor: Monitor) -> PseudoprojectionResult:
            record = self._core.record()
            return self._result(y, record[:4], self._common_fields(status, record[4], options, monitor))

        return self._run(options, solve, report, "pseudoproject")

    def _project_batch(self, points: Floats, options: FejerOptions) -> PseudoprojectionResult:
        x, figures = np.empty(points.shape), np.empty((len(points), 2))
        codes, remarks = np.empty(len(points), np.intc), (np.empty(0), "")

        def solve(monitor: Monitor) -> int:
            nonlocal remarks
            recipe = self._recipe(points, options)
            x[:], figures[:] = points, (math.inf, 0)
            remarks = self._core.project_batch(points, [x, figures], codes, recipe, options.tol, monitor)
            return int(codes.max(initial=STATUS_BY_CODE.index(Status.FEASIBLE)))

        def report(status: Status, monitor: Monitor) -> PseudoprojectionResult:
            fields = self._common_fields(status, remarks[1] or options.method, options, monitor)
            fields["statuses"] = tuple(STATUS_BY_CODE[code] for code in codes.tolist())
            error, rounds = float(figures[:, 0].max(initial=0)), figures[:, 1].astype(int)
            return self._result(points, (x.copy(), remarks[0], error, rounds), fields)

        return self._run(options, solve, report, "pseudoproject", cut=False)


@collective
def pseudoproject(
    P: Polyhedron | LinearProgram, y: VectorLike, **options: Unpack[FejerKeywords]
) -> PseudoprojectionResult:
    """Some point of `P` near `y`, found by Fejér steps. It is cheaper than the nearest point.

    The status is `feasible`, `infeasible` with a certificate, or `stalled` if the steps did not land.

    Args:
        P: A polyhedron with m rows in n dimensions, or a program whose polyhedron is meant.
        y: Shape (n,), or (k, n) for a batch.
        options: Those of `project`, where a callback gets each point of the path, and:
            `method="auto"` takes extrapolated steps and hands over to `project`'s engine if they crawl;
            `"published"` takes the steps of Eremin's map alone.
            `blocks=1`, `local_steps=1`: each block of coordinates takes so many steps of that map in a round.
            `coupling="exchange"` freezes the other coordinates at the last joined point; `"anchored"`, at a
            point of `P` that is found once for each block.
            `relaxation=1.0`, `weights=None`: the map's λ and α. Each is a number, or has shape (m + n,) for
            the rows and then the variables' bounds, or (m,) if there are no bounds.

    Example:
        >>> result = pseudoproject(Polyhedron.simplex(2), [1, 1])
        >>> result.status, result.x.round(6).tolist(), result.rounds
        ('feasible', [0.5, 0.5], 1)
    """
    return Pseudoprojector(P, **options).project(y)
