"""Several solves under one set of limits, one callback and one progress bar."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from fejer._core import jobs
from fejer._core.parallel import Monitor
from fejer._data.polyhedron import Polyhedron
from fejer._data.status import MESSAGES, STATUS_BY_CODE, Status
from fejer._data.validation import Floats
from fejer._run.control import Control
from fejer._run.emptiness import Emptiness
from fejer._run.options import Options


class Answer(NamedTuple):
    status: Status
    x: Floats
    multipliers: Floats
    certificate: Floats


def control_alone(options: Options, snapshot: Callable[[Monitor], object], label: str) -> Control:
    """A control under which each rank, if there are several, does the whole job by itself."""
    speaks = options.comm is None or options.comm.Get_rank() == 0
    shown: dict[str, Any] = {"progress": options.progress and speaks, "verbose": options.verbose and speaks}
    return Control(replace(options, comm=None, layout=None, **shown), snapshot, label)


class Series:
    def __init__(self, options: Options, monitor: Monitor) -> None:
        self._options, self._monitor, self._stage = options, monitor, "sweep"
        self.tol = options.tol

    @property
    def reason(self) -> Status:
        """What has ended the series: a limit, the callback, or else `stalled`."""
        return STATUS_BY_CODE[self._monitor.reason()]

    @property
    def halted(self) -> bool:
        return self.reason is not Status.STALLED

    def step(self) -> bool:
        """Counts work done outside the engine. False if the series must end."""
        return self._monitor.step()

    def find_point(self, P: Polyhedron) -> Answer:
        """`feasible` and the point nearest to the origin, or else any; or `infeasible`, or no verdict."""
        for job in (jobs.Solver.project, jobs.Solver.minimise):
            answer = self._solve(P, job, np.zeros(P.dim))
            if answer.status is not Status.INFEASIBLE and P.contains(answer.x, self.tol):
                return answer._replace(status=Status.FEASIBLE)
            if answer.status is not Status.STALLED:
                break
        return answer

    def minimise(self, cost: Floats, P: Polyhedron) -> Answer:
        return self._solve(P, jobs.Solver.minimise, cost)

    def emptiness(self, P: Polyhedron, certificate: Floats) -> Emptiness:
        return Emptiness.of(P, certificate, self._monitor)

    def _solve(self, P: Polyhedron, job: Callable[..., int], vector: Floats) -> Answer:
        core = jobs.Solver()
        core.set_polyhedron(P._core_data())
        code = job(core, vector, self._options.method, self.tol, self._monitor)
        x, multipliers, _, certificate, _ = core.record()
        self._stage = core.stage()
        return Answer(STATUS_BY_CODE[code], x, multipliers, certificate)

    def common_fields(self, status: Status, message: str | None = None) -> dict[str, Any]:
        return {
            "status": status,
            "message": message or MESSAGES[status],
            "method": self._stage,
            "nit": self._monitor.steps(),
            "seconds": self._monitor.seconds(),
            "stats": self._monitor.stats(),
            "tol": self.tol,
        }
