"""fejer as a solver of PuLP, for continuous programs."""

import sys
from contextlib import ExitStack
from typing import Any

from fejer._data.labels import listed
from fejer._data.results import ProgramResult
from fejer._data.status import Status
from fejer.backends._bridge import Model, Program, Resolver, Rows, derivatives, importing, is_feasible, log_to

with importing("pulp"):
    import pulp

__all__ = ["FEJER"]

_STATUSES = {
    Status.OPTIMAL: (pulp.LpStatusOptimal, pulp.LpSolutionOptimal),
    Status.INFEASIBLE: (pulp.LpStatusInfeasible, pulp.LpSolutionInfeasible),
    Status.UNBOUNDED: (pulp.LpStatusUnbounded, pulp.LpSolutionUnbounded),
}
_FOR_PULP_ITSELF = ("warmStart", "logPath", "gapRel", "gapAbs")  # the gaps concern only integers


class FEJER(pulp.LpSolver):  # type: ignore[misc]
    """Give it as `model.solve(FEJER())`.

    It sets `varValue`, `dj`, `pi` and `slack`. Afterwards `model.solverModel.result` is fejer's own result,
    with any certificate, and `model.solverModel.program` is the program, for `fejer.explain`.

    Args:
        mip: By default integer variables are a `PulpSolverError`. False takes them as continuous.
        msg: Whether to print the log.
        timeLimit: In seconds. A run that meets it is "Not Solved".
        warmStart: Whether a later solve of a model starts from the last one.
        logPath: A file for the log.
        options: Those of `fejer.solve`.
    """

    name = "FEJER"

    def __init__(
        self,
        mip: bool = True,
        msg: bool = True,
        timeLimit: float | None = None,
        warmStart: bool = True,
        logPath: str | None = None,
        **options: Any,
    ) -> None:
        super().__init__(
            mip=mip, msg=msg, timeLimit=timeLimit, warmStart=warmStart, logPath=logPath, **options
        )

    def available(self) -> bool:
        return True

    def copy(self) -> "FEJER":
        return type(self)(self.mip, self.msg, self.timeLimit, **self.optionsDict)

    def actualSolve(self, lp: Any) -> int:
        variables, constraints = lp.variables(), lp.constraints()
        self._refuse_discrete(lp, variables)
        resolver = getattr(lp, "solverModel", None)
        if not isinstance(resolver, Resolver):
            resolver = lp.solverModel = Resolver()
        try:
            program = _model_of(lp, variables, constraints).program(resolver.program)
        except ValueError as error:
            raise pulp.PulpSolverError(f"FEJER cannot take this model: {error}") from error
        result = self._solve(resolver, program)
        has_point = result.success or (result.status not in _STATUSES and is_feasible(program, result))
        _assign(variables, constraints, program, result, has_point)
        found = pulp.LpSolutionIntegerFeasible if has_point else pulp.LpSolutionNoSolutionFound
        status, solution_status = _STATUSES.get(result.status, (pulp.LpStatusNotSolved, found))
        lp.assignStatus(status, solution_status)
        return int(status)

    def actualResolve(self, lp: Any) -> int:
        return self.actualSolve(lp)

    def _refuse_discrete(self, lp: Any, variables: list[Any]) -> None:
        if lp.sos1 or lp.sos2:
            raise pulp.PulpSolverError(
                "FEJER solves continuous programs, and this one has special ordered sets"
            )
        if self.mip and (
            whole := [variable.name for variable in variables if variable.cat != pulp.LpContinuous]
        ):
            raise pulp.PulpSolverError(
                f"FEJER solves continuous programs, and this one has integer variables: {listed(whole)}; "
                "FEJER(mip=False) solves the relaxation"
            )

    def _solve(self, resolver: Resolver, program: Program) -> ProgramResult:
        settings = self.optionsDict
        options = {name: value for name, value in settings.items() if name not in _FOR_PULP_ITSELF}
        with ExitStack() as stack:
            if path := settings.get("logPath"):
                file = stack.enter_context(open(path, "w", encoding="utf-8"))
                stack.enter_context(log_to([file, sys.stderr] if self.msg else [file]))
            options = {"verbose": bool(self.msg or path), "time_limit": self.timeLimit} | options
            return resolver.solve(program, settings.get("warmStart", True), options)


def _model_of(lp: Any, variables: list[Any], constraints: list[Any]) -> Model:
    places, rows = {id(variable): j for j, variable in enumerate(variables)}, Rows()
    for constraint in constraints:
        rows.add([places[id(variable)] for variable in constraint.keys()], constraint.values())  # noqa: SIM118
    return Model(
        c=[float(lp.objective.get(variable, 0.0)) for variable in variables],
        A=rows.matrix(len(variables)),
        lower=[constraint.getLb() for constraint in constraints],
        upper=[constraint.getUb() for constraint in constraints],
        lo=[variable.lowBound for variable in variables],
        hi=[variable.upBound for variable in variables],
        maximize=lp.sense == pulp.LpMaximize,
        offset=float(lp.objective.constant),
        row_names=[constraint.name or f"_C{i + 1}" for i, constraint in enumerate(constraints)],
        column_names=[variable.name for variable in variables],
    )


def _assign(
    variables: list[Any], constraints: list[Any], program: Program, result: ProgramResult, has_point: bool
) -> None:
    """What an earlier solve left is cleared if this one has nothing in its place."""
    for variable in variables:
        variable.varValue = variable.dj = None
    for constraint in constraints:
        constraint.slack = constraint.pi = None
    if has_point:
        for variable, value in zip(variables, result.x.tolist(), strict=True):
            variable.varValue = value
        for constraint, activity in zip(constraints, (program.polyhedron.A @ result.x).tolist(), strict=True):
            constraint.slack = -float(constraint.constant) - activity + 0.0
    if result.status is Status.OPTIMAL:
        for variable, rate in zip(variables, derivatives(program, result.bound_multipliers), strict=True):
            variable.dj = rate
        for constraint, rate in zip(constraints, derivatives(program, result.multipliers), strict=True):
            constraint.pi = rate


# So that getSolver("FEJER") works, and with it a solver's own toDict and toJson.
pulp.apis._all_solvers.append(FEJER)
