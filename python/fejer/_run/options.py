"""The options that every job takes."""

import difflib
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Self, TypedDict

from fejer import _cores
from fejer._data.labels import warn
from fejer._data.status import made_of
from fejer._data.validation import one_of, positive_number, whole_number


class CommonOptions(TypedDict, total=False):
    """The keywords of `Options`, for type checkers."""

    tol: float
    method: str
    time_limit: float | None
    max_iter: int | None
    threads: int | None
    callback: Callable[[Any], object] | None
    progress: bool
    verbose: bool
    comm: Any
    layout: str | None


@dataclass(frozen=True, kw_only=True)
class Options:
    """Checked options. A job with more of them subclasses this, and extends `validate`."""

    tol: float = 1e-8
    method: str = "auto"
    time_limit: float | None = None
    max_iter: int | None = None
    threads: int | None = None
    callback: Callable[[Any], object] | None = None
    progress: bool = False
    verbose: bool = False
    comm: Any = None
    layout: str | None = None

    def methods(self) -> tuple[str, ...]:
        return ("auto", "sweep", "newton", "interior", "pdhg")

    def validate(self) -> None:
        if positive_number("tol", self.tol) >= 1:
            raise ValueError(f"tol must be below 1, not {self.tol}")
        one_of("method", self.method, self.methods())
        if self.time_limit is not None:
            positive_number("time_limit", self.time_limit, allow_zero=True)
        if self.max_iter is not None:
            whole_number("max_iter", self.max_iter, least=0)
        if self.threads is not None and whole_number("threads", self.threads) > 1 and not _cores.HAS_OPENMP:
            warn(f"fejer was {_cores.NO_OPENMP}", RuntimeWarning)
        if self.callback is not None and not callable(self.callback):
            raise TypeError(f"callback must be callable, not {type(self.callback).__name__}")
        if self.layout is not None:
            one_of("layout", self.layout, ("rows", "columns", "cells"))

    def merged(self, given: Mapping[str, Any]) -> Self:
        """These options with `given` laid over them. An unknown name is a TypeError."""
        if not given:
            return self
        known = vars(self)
        for name in given:
            if name not in known:
                close = difflib.get_close_matches(name, known, n=1)
                hint = f"did you mean {close[0]!r}?" if close else f"the options are {', '.join(known)}"
                raise TypeError(f"unknown option {name!r}; {hint}")
        options = made_of(type(self), {**known, **given})
        options.validate()
        return options

    @property
    def seconds_allowed(self) -> float:
        return math.inf if self.time_limit is None else float(self.time_limit)


@dataclass(frozen=True, kw_only=True)
class ProgramOptions(Options):
    def methods(self) -> tuple[str, ...]:
        return (*super().methods(), "simplex")
