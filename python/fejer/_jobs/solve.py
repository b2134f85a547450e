"""The optimum of a linear program."""

import math
from typing import Any, Unpack

from fejer._core import jobs
from fejer._core.parallel import Monitor
from fejer._data import validation as valid
from fejer._data.basis import Basis
from fejer._data.products import dot
from fejer._data.program import LinearProgram
from fejer._data.quadratic import Program, QuadraticProgram, any_program
from fejer._data.results import ProgramResult
from fejer._data.status import Status, made_of
from fejer._data.validation import Floats, VectorLike
from fejer._jobs.large_run import CHECKPOINT_SECONDS, CheckpointPath, LargeRun, large_run
from fejer._jobs.nearest import nearest_optimum
from fejer._jobs.quadratic import solve_quadratic
from fejer._jobs.start import Start, point_start
from fejer._ranks.channel import collective
from fejer._ranks.joined import JoinedPolyhedron
from fejer._ranks.solver import loaded_solver
from fejer._run.options import CommonOptions, Options, ProgramOptions
from fejer._run.session import Session, farkas_fields

_DEFAULTS = ProgramOptions()
_NO_VERTEX = "The multipliers prove the answer optimal, but the way to a vertex was cut short."


def program_result(
    lp: LinearProgram, record: tuple[Floats, Floats, Floats, Floats, dict[str, float]], fields: dict[str, Any]
) -> ProgramResult:
    """The result for a record of the core, which always minimises. `fields` are the common ones."""
    x, multipliers, bound_multipliers, certificate, residuals = record
    if fields["status"] is Status.INFEASIBLE:
        x, fun = x * math.nan, math.nan
        fields |= farkas_fields(certificate)
    elif fields["status"] is Status.UNBOUNDED:
        fun = math.inf if lp.maximize else -math.inf
        fields["certificate"] = certificate
    else:
        fun = dot(lp._c, x) + lp._offset
    fields["x"], fields["fun"], fields["residuals"] = x, fun, residuals
    fields["multipliers"], fields["bound_multipliers"] = multipliers, bound_multipliers
    fields["row_names"], fields["column_names"] = lp._polyhedron._row_names, lp._polyhedron._column_names
    return made_of(ProgramResult, fields)


def require_whole_matrix(lp: LinearProgram, options: Options) -> None:
    if options.method == "simplex" and isinstance(lp.polyhedron, JoinedPolyhedron):
        raise ValueError('method "simplex" needs the whole matrix on each rank, not rows that are joined')


class _ProgramSession(Session[LinearProgram]):
    def _reset(self) -> None:
        self._core = jobs.Solver()

    def _load(self, data: LinearProgram) -> None:
        self._core = loaded_solver(self._core, data.polyhedron._core_data())

    def solve(self, start: Start = None, large: LargeRun | None = None, vertex: bool = True) -> ProgramResult:
        self._vertex = vertex and self._options.comm is None
        self._basis = start.basis if isinstance(start, ProgramResult) else None
        require_whole_matrix(self._data, self._options)
        self._hint = () if start is None else point_start(start, self._data.polyhedron)
        if self._options.comm is not None:
            self._require_equal(self._options, start=self._hint)
        self._hint = (large and large.saved_start()) or self._hint
        halves = large.around(self._minimise, self._report) if large else (self._minimise, self._report)
        return self._run(self._options, *halves, "solve")

    def _minimise(self, monitor: Monitor) -> int:
        lp = self._data
        if self._vertex:
            self._core.want_vertex(True)
        if (
            self._basis is not None
            and self._options.comm is None
            and self._options.method in ("auto", "simplex")
        ):
            self._core.start_from_basis(self._basis._codes)
        elif self._hint:
            self._core.start_from(*self._hint)
        return self._core.minimise(
            -lp.c if lp.maximize else lp.c, self._options.method, self._options.tol, monitor
        )

    def _report(self, status: Status, monitor: Monitor) -> ProgramResult:
        fields = self._common_fields(status, self._core.stage(), self._options, monitor)
        if self._vertex and status is Status.OPTIMAL and self._options.method != "pdhg":
            codes = self._core.basis()
            fields |= {"basis": Basis(codes, self._data.dim)} if codes else {"message": _NO_VERTEX}
        return program_result(self._data, self._core.record(), fields)


@collective
def solve(
    lp: Program,
    *,
    nearest: VectorLike | None = None,
    start: Start = None,
    vertex: bool = True,
    gather: bool = True,
    checkpoint: CheckpointPath = None,
    checkpoint_seconds: float = CHECKPOINT_SECONDS,
    **options: Unpack[CommonOptions],
) -> ProgramResult:
    """The optimum of a linear or a quadratic program, or a proof that it is `infeasible` or `unbounded`.

    Args:
        lp: The program, with n variables.
        nearest: Shape (n,). Among all optima, give the one nearest to this point.
        start: An earlier result, or a point of shape (n,). A poor start only costs time.
        vertex: Whether a linear program ends on a vertex, with a `basis`. Across ranks it does not.
        gather, checkpoint, checkpoint_seconds, options: As for `project`. For a linear program, `method`
            may also be `"simplex"`.

    Example:
        >>> from fejer import Polyhedron
        >>> round(solve(LinearProgram([1, 2], Polyhedron.simplex(2), maximize=True)).fun, 6)
        2.0
        >>> solve(LinearProgram([1, 0], Polyhedron.box(0, 1, dim=2)), nearest=[5, 0.25]).x.tolist()
        [0.0, 0.25]
    """
    lp, chosen = any_program(lp), _DEFAULTS.merged(options)
    y = None if nearest is None else valid.named_vector("nearest", nearest, lp.dim, lp.column_names)
    if y is not None and not gather:
        raise ValueError("nearest needs the whole optimum, so it cannot go with gather=False")

    def find_nearest(lp: LinearProgram, options: Options) -> ProgramResult:
        assert y is not None
        return nearest_optimum(lp, _ProgramSession(lp, options).solve(vertex=False), y, options)

    def large(session: Session[Any]) -> LargeRun | None:
        return large_run(session, session._options, gather, checkpoint, checkpoint_seconds)

    if isinstance(lp, QuadraticProgram):
        if chosen.method == "simplex":
            raise ValueError('method "simplex" is for linear programs')
        return solve_quadratic(lp, start, chosen, None if y is None else find_nearest, large)
    session = _ProgramSession(lp, chosen)
    result = session.solve(start, large(session), bool(vertex) and y is None)
    return result if y is None else nearest_optimum(lp, result, y, chosen)
