"""fejer as a solver of CVXPY, for linear and convex quadratic programs."""

from typing import Any

from fejer._data.results import ProgramResult
from fejer._data.status import Status
from fejer.backends._bridge import Model, Resolver, importing, stacked

with importing("cvxpy"):
    from cvxpy import settings
    from cvxpy.error import SolverError
    from cvxpy.reductions.solution import Solution, failure_solution
    from cvxpy.reductions.solvers.qp_solvers.qp_solver import QpSolver
    from cvxpy.reductions.solvers.utilities import extract_dual_value, get_dual_values

__all__ = ["FEJER"]

_STATUSES = {
    Status.OPTIMAL: settings.OPTIMAL,
    Status.INFEASIBLE: settings.INFEASIBLE,
    Status.UNBOUNDED: settings.UNBOUNDED,
    Status.TIME_LIMIT: settings.USER_LIMIT,
    Status.ITERATION_LIMIT: settings.USER_LIMIT,
    Status.STOPPED: settings.USER_LIMIT,
}
_FOR_CVXPY_ITSELF = ("use_quad_obj",)


class FEJER(QpSolver):  # type: ignore[misc]
    """Give it as `problem.solve(solver=FEJER())`. CVXPY refuses integers and cones for it with `SolverError`.

    An infeasible problem leaves its Farkas multipliers in the constraints' `dual_value`, and
    `problem.solver_stats.extra_stats` is fejer's own result. A later solve starts from the last one, unless
    `warm_start=False`.

    Args:
        options: Those of `fejer.solve`. They may also be given to `problem.solve`.
    """

    BOUNDED_VARIABLES = True

    def __init__(self, **options: Any) -> None:
        super().__init__()
        self._options = options

    # CVXPY compiles a problem anew, and forgets the last solve, whenever the solver is not equal to the last.
    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and other._options == self._options

    def __hash__(self) -> int:
        return hash(type(self))

    def name(self) -> str:
        return "FEJER"

    def import_solver(self) -> None:
        """Nothing is left to import."""

    def cite(self, data: object) -> str:
        return "@misc{fejer,\n  title = {fejer: nearest points and linear programs, with proofs}\n}"

    def solve_via_data(
        self,
        data: dict[str, Any],
        warm_start: bool,
        verbose: bool,
        solver_opts: dict[str, Any],
        solver_cache: dict[str, Any] | None = None,
    ) -> ProgramResult:
        resolver: Resolver = ({} if solver_cache is None else solver_cache).setdefault(
            self.name(), Resolver()
        )
        model = Model(
            c=data[settings.Q],
            Q=data[settings.P],
            lo=data[settings.LOWER_BOUNDS],
            hi=data[settings.UPPER_BOUNDS],
            **stacked(data[settings.A], data[settings.B], data[settings.F], data[settings.G], data["n_var"]),
        )
        try:
            program = model.program(resolver.program)
        except ValueError as error:
            raise SolverError(f"FEJER cannot take this problem: {error}") from error
        options = {name: value for name, value in solver_opts.items() if name not in _FOR_CVXPY_ITSELF}
        return resolver.solve(program, warm_start, {"verbose": bool(verbose)} | self._options | options)

    def invert(self, solution: ProgramResult, inverse_data: Any) -> Any:
        status = _STATUSES.get(solution.status, settings.SOLVER_ERROR)
        statistics = {
            settings.SOLVE_TIME: solution.seconds,
            settings.NUM_ITERS: solution.nit,
            settings.EXTRA_STATS: solution,
        }
        if status == settings.INFEASIBLE:
            return failure_solution(status, statistics, self._duals(solution.certificate, inverse_data))
        if status not in settings.SOLUTION_PRESENT:
            return failure_solution(status, statistics)
        value, duals = (
            solution.fun + inverse_data[settings.OFFSET],
            self._duals(solution.multipliers, inverse_data),
        )
        return Solution(status, value, {inverse_data[self.VAR_ID]: solution.x.copy()}, duals, statistics)

    def _duals(self, multipliers: Any, inverse_data: Any) -> Any:
        """CVXPY's signs are ours. The equalities come first."""
        constraints = inverse_data[self.EQ_CONSTR] + inverse_data[self.NEQ_CONSTR]
        return get_dual_values(multipliers.copy(), extract_dual_value, constraints)
