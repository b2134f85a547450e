"""fejer as a solver of Pyomo. Importing this module makes `SolverFactory("fejer")` known."""

import datetime
import logging
import re
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib import metadata
from typing import Any

import numpy as np

from fejer._data.results import ProgramResult
from fejer._data.status import VERDICTS, Status
from fejer.backends._bridge import Program, Resolver, derivatives, importing, is_feasible, log_to
from fejer.backends._pyomo_model import Reading, refusal

with importing("pyomo"):
    from pyomo.common.collections import ComponentMap
    from pyomo.common.timing import HierarchicalTimer
    from pyomo.contrib.solver.common import util
    from pyomo.contrib.solver.common.base import Availability, LegacySolverWrapper, SolverBase
    from pyomo.contrib.solver.common.config import SolverConfig
    from pyomo.contrib.solver.common.factory import SolverFactory
    from pyomo.contrib.solver.common.results import Results, SolutionStatus, TerminationCondition
    from pyomo.contrib.solver.common.solution_loader import SolutionLoader
    from pyomo.core.staleflag import StaleFlagManager

__all__ = ["Fejer"]

_CONDITIONS = {
    Status.OPTIMAL: TerminationCondition.convergenceCriteriaSatisfied,
    Status.INFEASIBLE: TerminationCondition.provenInfeasible,
    Status.UNBOUNDED: TerminationCondition.unbounded,
    Status.TIME_LIMIT: TerminationCondition.maxTimeLimit,
    Status.ITERATION_LIMIT: TerminationCondition.iterationLimit,
    Status.STOPPED: TerminationCondition.interrupted,
    Status.STALLED: TerminationCondition.minStepLength,
}
# The suffix `sstatus`, as Pyomo gets it from AMPL's solvers.
_SSTATUS = {"basic": 1, "lower": 3, "upper": 4, "equal": 5, "free": 6}


@contextmanager
def _timed(timer: Any, phase: str) -> Iterator[None]:
    timer.start(phase)
    try:
        yield
    finally:
        timer.stop(phase)


def _by_component(components: list[Any], values: Sequence[float], wanted: Sequence[Any] | None = None) -> Any:
    every = ComponentMap(zip(components, values, strict=False))  # an empty model has one column of ours
    return every if wanted is None else ComponentMap((item, every[item]) for item in wanted if item in every)


def _ampl_codes(places: Any, least: Any, most: Any) -> list[int]:
    named = np.where((places != "basic") & (least == most), "equal", places)
    return [_SSTATUS[place] for place in named.tolist()]


class _Loader(SolutionLoader):  # type: ignore[misc]
    def __init__(self, block: Any, reading: Reading, program: Program, result: ProgramResult) -> None:
        self._pyomo_model, self._reading, self._program, self._result = block, reading, program, result
        self.has_point = result.success or (result.status not in VERDICTS and is_feasible(program, result))

    def get_number_of_solutions(self) -> int:
        return int(self.has_point)

    def get_vars(self, vars_to_load: Sequence[Any] | None = None) -> Any:
        if not self.has_point:
            raise util.NoSolutionError
        return _by_component(self._reading.variables, self._result.x.tolist(), vars_to_load)

    def get_duals(self, cons_to_load: Sequence[Any] | None = None) -> Any:
        if self._result.status is not Status.OPTIMAL:
            raise util.NoDualsError
        rates = derivatives(self._program, self._result.multipliers)
        return dict(_by_component(self._reading.constraints, rates, cons_to_load))

    def get_reduced_costs(self, vars_to_load: Sequence[Any] | None = None) -> Any:
        if self._result.status is not Status.OPTIMAL:
            raise util.NoReducedCostsError
        rates = derivatives(self._program, self._result.bound_multipliers)
        return _by_component(self._reading.variables, rates, vars_to_load)

    def load_import_suffixes(self) -> None:
        suffixes = self._collect_and_clear_import_suffixes()
        if self._result.status is not Status.OPTIMAL:
            return
        for name, values in (
            ("dual", self.get_duals),
            ("rc", self.get_reduced_costs),
            ("sstatus", self._places),
        ):
            if name in suffixes:
                suffixes[name].update(values())

    def _places(self) -> Any:
        if (basis := self._result.basis) is None:
            return {}
        P, reading = self._program.polyhedron, self._reading
        places = _by_component(reading.variables, _ampl_codes(basis.columns, *P.bounds))
        places.update(_by_component(reading.constraints, _ampl_codes(basis.rows, P.lower, P.upper)))
        return places


class Fejer(SolverBase):  # type: ignore[misc]
    """Solves linear and convex quadratic models, each from the last that this object solved.

    `solver_options`, or `options`, are those of `fejer.solve`. Anything discrete or nonlinear is an
    `IncompatibleModelError`.

    Attributes:
        result, program: fejer's own view of the last solve. `symbolic_solver_labels=True` gives them names.
        certificate: Farkas multipliers by constraint if the model was infeasible, a ray by variable if it
            was unbounded, otherwise None.
    """

    CONFIG = SolverConfig()

    def __init__(self, **settings: Any) -> None:
        super().__init__(**settings)
        self._resolver = Resolver()
        self.certificate: Any = None

    @property
    def result(self) -> ProgramResult | None:
        return self._resolver.result

    @property
    def program(self) -> Program | None:
        return self._resolver.program

    def available(self) -> Any:
        return Availability.FullLicense

    def version(self) -> tuple[int, ...]:
        try:
            return tuple(map(int, re.findall(r"\d+", metadata.version("fejer"))[:3]))
        except metadata.PackageNotFoundError:
            return (0, 0, 0)

    def solve(self, model: Any, **settings: Any) -> Any:
        began, started = datetime.datetime.now(datetime.UTC), time.perf_counter()
        config = self.config(value=settings, preserve_implicit=True)
        timer = config.timer or HierarchicalTimer()
        StaleFlagManager.mark_all_as_stale()
        with _timed(timer, "read the model"):
            reading = Reading(model, config.symbolic_solver_labels)
            try:
                program = reading.model.program(self.program)
            except ValueError as error:
                raise refusal(str(error)) from error
        options = {"verbose": bool(config.tee), "time_limit": config.time_limit, "threads": config.threads}
        with _timed(timer, "solve"), log_to(config.tee) as log:
            result = self._resolver.solve(program, True, options | config.solver_options.value())
        results = self._results(_Loader(model, reading, program, result), reading, result)
        results.solver_config, results.solver_log = config, log.getvalue()
        if config.raise_exception_on_nonoptimal_result and result.status is not Status.OPTIMAL:
            raise util.NoOptimalSolutionError
        if config.load_solutions and results.solution_loader.has_point:
            results.solution_loader.load_solution()
        elif config.load_solutions:
            self._nothing_to_load(result)
        timing = results.timing_info
        timing.start_timestamp, timing.wall_time, timing.timer = began, time.perf_counter() - started, timer
        return results

    def _results(self, loader: _Loader, reading: Reading, result: ProgramResult) -> Any:
        results = Results()
        results.solver_name, results.solver_version = self.name, self.version()
        results.solution_loader, results.termination_condition = loader, _CONDITIONS[result.status]
        if loader.has_point:
            results.solution_status = SolutionStatus.optimal if result.success else SolutionStatus.feasible
            results.incumbent_objective = None if reading.objective is None else result.fun
        if result.status in (Status.OPTIMAL, Status.UNBOUNDED) and reading.objective is not None:
            results.objective_bound = result.fun
        self.certificate = None
        if result.certificate is not None:
            components = reading.constraints if result.status is Status.INFEASIBLE else reading.variables
            self.certificate = _by_component(components, result.certificate.tolist())
        results.extra_info.iteration_count = result.nit
        return results

    def _nothing_to_load(self, result: ProgramResult) -> None:
        raise util.NoFeasibleSolutionError


class _ClassicFejer(LegacySolverWrapper, Fejer):  # type: ignore[misc]
    """For `pyomo.environ.SolverFactory`, whose users read the termination condition after the solve."""

    def _nothing_to_load(self, result: ProgramResult) -> None:
        logging.getLogger("pyomo.solvers").warning(
            "fejer ended %s, and no solution was loaded", result.status
        )


SolverFactory.register("fejer", doc="Linear and convex quadratic programs, with proofs")(Fejer, _ClassicFejer)
