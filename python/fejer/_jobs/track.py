"""The optimum of a linear program whose data keep changing."""

import math
import warnings
from collections.abc import Iterable, Iterator
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from fejer._core import tracking
from fejer._core.parallel import Monitor
from fejer._data import validation as valid
from fejer._data.basis import Basis
from fejer._data.program import LinearProgram, checked_program
from fejer._data.quadratic import Program, QuadraticProgram, any_program
from fejer._data.results import ProgramResult
from fejer._data.status import STATUS_BY_CODE, Status
from fejer._data.validation import Floats
from fejer._jobs.cross import CROSS_METHODS, TrackingKeywords, TrackingOptions, with_cross, with_shortfall
from fejer._jobs.offers import program_offer
from fejer._jobs.quadratic import QuadraticCore
from fejer._jobs.solve import program_result, require_whole_matrix
from fejer._ranks.channel import collective
from fejer._run.backlog import Question
from fejer._run.session import Session
from fejer.models._translation import Translation

_DEFAULTS = TrackingOptions()
_OPTIMUM = Question()
_STOPPED, _STALLED = map(STATUS_BY_CODE.index, (Status.STOPPED, Status.STALLED))
# Changes of the data that one call follows. After them the cross finishes on the data that it has, and the
# published processes, unless they have a limit of their own, have lost the polyhedron.
_CROSS_PATIENCE, _PUBLISHED_PATIENCE = 100, 1000


def _former_places(
    before: LinearProgram | None, now: LinearProgram
) -> tuple[list[int] | None, list[int] | None]:
    """Of the rows and of the columns, where both programs name them. Otherwise the core goes by content."""
    if before is None or before._polyhedron._matrix is now._polyhedron._matrix:
        return None, None

    def places(old: valid.Names, new: valid.Names) -> list[int] | None:
        if old is None or new is None:
            return None
        left = {name: k for k, name in enumerate(old)}
        return [left.pop(name, -1) for name in new]

    return places(before.row_names, now.row_names), places(before.column_names, now.column_names)


class _Motion:
    """A translation, and how far a solver has followed it."""

    def __init__(self, translation: Translation) -> None:
        self.translation, self.shifts, self.iterations = translation, 0, 0


class NSLP(Session[Program]):
    """Follows the optimum of a non-stationary linear or quadratic program, starting each solve from the last.

    Args:
        lp: The program as it is now, or a `fejer.models.translation`, which moves by itself.
        options: As for `solve`; they are the defaults of each call. `method` may also be `"published"`, for
            Sokolinskaya and Sokolinsky's Targeting, or `"cross"`, for its repaired form. These take `K=5`
            cells an axis, a first edge `s` (by default from the data), and `w=2`, `tries=10`, `near=0.25`,
            `shrink=0.5`, `far=0.75`, `stretch=1.5`, `stop_distance=0`, `relaxation=1`, `cell_steps=5000`
            and `cell_tol=1e-6`, which docs/tracking.md explains.

    Example:
        >>> from fejer import Polyhedron
        >>> lp = LinearProgram([1], Polyhedron([[1]], lower=2))
        >>> [result.fun for result in NSLP(lp).track([lp, lp.replace(lower=1)])]
        [2.0, 1.0]
    """

    _options: TrackingOptions

    @collective
    def __init__(self, lp: Program | Translation, **options: Unpack[TrackingKeywords]) -> None:
        self._motion = _Motion(lp) if isinstance(lp, Translation) else None
        first = lp.at(0) if isinstance(lp, Translation) else any_program(lp)
        super().__init__(first, _DEFAULTS.merged(options))

    def _reset(self) -> None:
        self._tracker, self._targeting = tracking.Tracker(), tracking.Targeting()
        self._quadratic = QuadraticCore()
        self._tracked: LinearProgram | None = None  # what the tracker holds
        self._last_x: Floats | None = None  # of Quest or the cross, if either ran last

    @property
    def program(self) -> Program:
        """The newest data, which have the number `version`."""
        return self._latest[1]

    def update(self, lp: Program | Translation) -> None:
        """Replaces the program by any other. A solve in progress takes it up at its next step."""
        if isinstance(lp, Program) and self._motion is None:
            return self._post(lp)
        first = lp.at(0) if isinstance(lp, Translation) else any_program(lp)
        with self._updating:
            self._motion = None
        self._post(first)
        self._motion = _Motion(lp) if isinstance(lp, Translation) else None

    @collective
    def solve(self, **options: Unpack[TrackingKeywords]) -> ProgramResult:
        """The optimum of the newest data, or a proof that they are `infeasible` or `unbounded`."""
        chosen = self._options.merged(options) if options else self._options
        if chosen.method in CROSS_METHODS:
            return self._target(chosen.method, chosen, None)
        if self._is_behind:
            self = self._stand_in()

        def solve(monitor: Monitor) -> int:
            tracker, lp = self._tracker, self._data
            if isinstance(lp, QuadraticProgram):
                return self._quadratic.run(lp, chosen, monitor)
            if lp is not self._tracked:
                require_whole_matrix(lp, chosen)
                places = _former_places(self._tracked, lp)
                tracker.set_program(lp._polyhedron._core_data(), lp._c, lp._maximize, *places)
                self._tracked, self._last_x = lp, None
            if self._motion is None:
                return tracker.run(chosen.method, chosen.tol, monitor)
            return self._follow(tracker, chosen.method, chosen, monitor)

        def report(status: Status, monitor: Monitor) -> ProgramResult:
            if isinstance(self._data, QuadraticProgram):
                fields = self._common_fields(status, self._quadratic.stage(), chosen, monitor)
                return self._quadratic.result(self._data, fields)
            tracker = self._tracker
            fields = self._common_fields(status, tracker.stage(), chosen, monitor)
            codes = tracker.basis() if chosen.comm is None else None
            fields["basis"] = Basis(codes, self._data.dim) if codes else None
            return program_result(self._data, tracker.record(), fields)

        if self._motion is not None:
            self._catch_up(chosen)
        # The simplex method needs the whole matrix, so ranks cut it only when a layout is asked for.
        return self._run(chosen, solve, report, "track", chosen.layout is not None, question=_OPTIMUM)

    def track(
        self, programs: Iterable[Program], **options: Unpack[TrackingKeywords]
    ) -> Iterator[ProgramResult]:
        """Yields the result for each program in turn. It draws the next only when that result is wanted."""
        self._options.merged(options)
        if not isinstance(programs, Iterable):
            raise TypeError(f"programs must be an iterable of LinearProgram, not {type(programs).__name__}")

        def results() -> Iterator[ProgramResult]:
            for k, lp in enumerate(programs):
                if not isinstance(lp, Program):
                    raise TypeError(f"item {k} of programs must be a LinearProgram, not {type(lp).__name__}")
                self.update(lp)
                yield self.solve(**options)

        return results()

    @collective
    def quest(self, start: ArrayLike | None = None, **options: Unpack[TrackingKeywords]) -> ProgramResult:
        """Runs the published Fejér process on the polyhedron as it is at each step, until it is inside.

        Args:
            start: Shape (n,). By default the last answer, or else the origin.
            options: `relaxation` is the map's λ. A callback sees every step.

        Returns:
            A `feasible` point, from which the cross goes on, or the point reached and the reason.
        """
        lp = self.program
        point = None if start is None else valid.named_vector("start", start, lp.dim, lp.column_names)
        return self._target("quest", self._options.merged(options), point)

    def _load(self, data: Program) -> None:
        """Each core is loaded when it is about to run."""

    def _offer(
        self, earlier: Any, data: Program, question: Question, fields: dict[str, Any]
    ) -> ProgramResult:
        return program_offer(earlier, data, fields)

    def _target(self, method: str, options: TrackingOptions, start: Floats | None) -> ProgramResult:
        if options.relaxation >= 2 and method != "cross":
            warnings.warn("with relaxation >= 2 the Fejér process need not converge", stacklevel=4)
        if options.comm is not None:
            self._require_equal(options, start=start)
        begun = False
        limited = options.max_iter is not None or options.time_limit is not None
        patience = _CROSS_PATIENCE if method == "cross" else math.inf if limited else _PUBLISHED_PATIENCE

        def solve(monitor: Monitor) -> int:
            nonlocal begun
            core, lp = self._targeting, checked_program(self._data)
            if method != "quest":
                options.require_room(lp.dim)
            core.set_program(lp.polyhedron._core_data(), lp.c, lp.maximize)
            if not begun:
                core.begin(self._last_answer() if start is None else start, options)
                monitor.begin_stage(method, "it was asked for")
                begun = True
            if not self._patient and method != "cross":
                return _STALLED
            return self._follow(core, method, options, monitor)

        def report(status: Status, monitor: Monitor) -> ProgramResult:
            core = self._targeting
            record = core.record(options.tol)
            self._last_x = record[0].copy()
            fields = self._common_fields(status, method, options, monitor)
            return with_cross(program_result(checked_program(self._data), record, fields), core.cross())

        self._catch_up(options)
        result = self._run(options, solve, report, method, cut=False, patience=patience)
        return (
            with_shortfall(result, checked_program(self._data), options) if method == "published" else result
        )

    def _last_answer(self) -> Floats:
        if self._last_x is not None:
            return self._last_x
        return np.empty(0) if self._tracked is None else self._tracker.record()[0]

    def _follow(
        self,
        core: tracking.Tracker | tracking.Targeting,
        method: str,
        options: TrackingOptions,
        monitor: Monitor,
    ) -> int:
        """Runs the core, which stops at the next shift of a translation."""
        motion, before = self._motion, monitor.steps()
        if motion is not None and self._patient:
            steps, seconds = motion.translation._wait(motion.shifts, motion.iterations)
            monitor.pause_at(before + steps, monitor.seconds() + seconds)
        code = core.run(method, options.tol, monitor)
        if motion is not None:
            motion.iterations += monitor.steps() - before
            if code == _STOPPED:
                self._catch_up(options)
        return code

    def _catch_up(self, options: TrackingOptions) -> None:
        """Makes the shifts that are due. Each counts as an update."""
        with self._updating:
            if (motion := self._motion) is None:
                return
            if options.comm is not None and motion.translation.period is not None:
                raise ValueError("with comm, a translation needs every=; the ranks' clocks differ")
            if (shifts := motion.translation.shifts(motion.iterations)) > motion.shifts:
                self._latest = (self._latest[0] + shifts - motion.shifts, motion.translation.at(shifts))
                motion.shifts = shifts
