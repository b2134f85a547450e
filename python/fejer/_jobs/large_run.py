"""`gather=False` and `checkpoint=`, for the projection of one point and for a program."""

import math
import os
from collections.abc import Callable
from dataclasses import fields
from functools import partial
from typing import Any, TypeAlias, TypeVar

import numpy as np

from fejer._core import ranks
from fejer._core.parallel import Monitor
from fejer._data.hull import Hull
from fejer._data.polyhedron import Polyhedron
from fejer._data.quadratic import Program, QuadraticProgram
from fejer._data.semidefinite import Semidefinite
from fejer._data.shares import VECTORS, ProgramShare, ProjectionShare
from fejer._data.status import STATUS_BY_CODE, VERDICTS, Status
from fejer._data.validation import Floats, positive_number
from fejer._ranks.channel import channel_for, digest
from fejer._ranks.solver import SpreadSolver
from fejer._run.checkpoint import Checkpoint, fingerprint
from fejer._run.options import Options
from fejer._run.session import Session

CheckpointPath: TypeAlias = str | os.PathLike[str] | None
Solve: TypeAlias = Callable[[Monitor], int]
Answer = TypeVar("Answer")

CHECKPOINT_SECONDS = 60.0


def _set_of(data: Polyhedron | Program) -> Polyhedron:
    return data.polyhedron if isinstance(data, Program) else data


class LargeRun:
    """Wraps the two halves of a session's call. `y` is the point to project, or None for a program."""

    def __init__(
        self,
        session: Session[Any],
        options: Options,
        gather: object,
        path: CheckpointPath,
        seconds: float,
        y: Floats | None,
        metric: Semidefinite | None,
    ) -> None:
        if gather not in (True, False):
            raise TypeError(f"gather must be True or False, not {gather!r}")
        if isinstance(session._latest[1], Hull) or (y is not None and y.ndim > 1):
            raise ValueError(
                "gather=False and checkpoint are for one point and a polyhedron, not a batch or a hull"
            )
        self._session: Any = session
        self._y, self._metric, self._options, self._gather = y, metric, options, gather
        self._seconds = positive_number("checkpoint_seconds", seconds, allow_zero=True)
        self._file = None if path is None else Checkpoint(path, options.comm)
        self._channel = None if options.comm is None else channel_for(options.comm)
        self._is_solving, self._saved_at = False, -1
        if self._channel is not None:
            self._channel.require_equal({"gather": digest(bool(gather)), "checkpoint": digest(path is None)})

    def _question(self, data: Any) -> str:
        if self._y is not None:
            job, vector, W = "project", self._y, self._metric
        else:
            job, vector = "solve", -data.c if data.maximize else data.c
            W = data._curvature if isinstance(data, QuadraticProgram) else None
        return fingerprint(job, _set_of(data), vector, *(W.arrays() if W else ()))

    @property
    def _solver(self) -> Any:
        """The session's core may be a wrapper that tells it of a metric."""
        return getattr(self._session._core, "_solver", self._session._core)

    def saved_start(self) -> tuple[Floats, Floats] | None:
        data = self._session._latest[1]
        return (
            None
            if self._file is None
            else self._file.load(self._question(data), *_set_of(data)._matrix.shape)
        )

    def around(
        self, solve: Solve, report: Callable[[Status, Monitor], Answer]
    ) -> tuple[Solve, Callable[[Status, Monitor], Answer]]:
        return partial(self._solve, solve), partial(self._report, report)

    def _solve(self, solve: Solve, monitor: Monitor) -> int:
        save = (
            None
            if self._file is None
            else partial(self._save, self._file, self._question(self._session._data), monitor)
        )
        monitor.save_every(self._seconds, save)
        self._is_solving = True
        try:
            code = solve(monitor)
        finally:
            self._is_solving = False
            monitor.save_every(math.inf, None)
        # A run that was halted has saved its latest point, which is a better start than its best one.
        if save is not None and (self._saved_at != monitor.steps() or STATUS_BY_CODE[code] in VERDICTS):
            save()
        return code

    def _save(self, file: Checkpoint, question: str, monitor: Monitor) -> None:
        self._saved_at = monitor.steps()
        x, multipliers = self._solver.record()[:2]
        if (len(multipliers), len(x)) == _set_of(self._session._data)._matrix.shape:
            file.save(question, x, multipliers)

    def _report(self, report: Callable[[Status, Monitor], Any], status: Status, monitor: Monitor) -> Any:
        """A callback sees the whole."""
        if self._gather or self._is_solving:
            return report(status, monitor)
        P, core = _set_of(self._session._data), self._solver
        rank, size = (0, 1) if self._channel is None else (self._channel.rank, self._channel.size)
        rows, columns = (slice(count * rank // size, count * (rank + 1) // size) for count in P._matrix.shape)
        if isinstance(core, SpreadSolver) and core.holds_shares:
            values = self._from_shares(core, columns) | self._session._common_fields(
                status, core.stage(), self._options, monitor
            )
        else:
            whole = report(status, monitor)
            values = {field.name: getattr(whole, field.name) for field in fields(whole)}
            values |= {
                name: values[name][own].copy()
                for name, own in zip(VECTORS, (columns, rows, columns), strict=True)
            }
        names = {"row_names": P.row_names, "column_names": P.column_names}
        values |= {
            name: given and given[own]
            for (name, given), own in zip(names.items(), (rows, columns), strict=True)
        }
        join = np.asarray if self._channel is None else partial(ranks.all_gather, self._channel.core)
        kind = ProgramShare if self._y is None else ProjectionShare
        return kind(columns=columns, rows=rows, _join=join, _whole_names=names, **values)

    def _from_shares(self, core: SpreadSolver, columns: slice) -> dict[str, Any]:
        x, multipliers, bound_multipliers, _, residuals = core.record(whole=False)
        values = {
            "x": x,
            "multipliers": multipliers,
            "bound_multipliers": bound_multipliers,
            "residuals": residuals,
        }
        total = channel_for(self._options.comm).core.sum
        if self._y is None:
            lp = self._session._data
            return values | {"fun": float(total([lp.c[columns] @ x])[0]) + lp.offset}
        between = x - self._y[columns]
        return values | {"distance": math.sqrt(total([between @ between])[0])}


def large_run(
    session: Session[Any],
    options: Options,
    gather: bool,
    path: CheckpointPath,
    seconds: float,
    y: Floats | None = None,
    metric: Semidefinite | None = None,
) -> LargeRun | None:
    """None if neither is asked for."""
    return (
        None
        if gather is True and path is None
        else LargeRun(session, options, gather, path, seconds, y, metric)
    )
