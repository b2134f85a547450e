"""Calls the user's functions: here, in worker processes, or through a map function."""

import math
import pickle
import traceback
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np

from fejer import _cores
from fejer._data.validation import whole_number
from fejer.lipschitz._result import Floats

Function = Callable[[Floats], Any]
Workers = int | Callable[..., Iterable[Any]]

_MOST_WORKERS = 1024


def as_number(name: str, value: Any) -> float:
    """One real number. NaN and the infinities pass, since they mean "not computable"."""
    if isinstance(value, float):
        return value
    if isinstance(value, list | tuple) and len(value) == 1:
        value = value[0]
    if isinstance(value, np.ndarray) and value.size == 1:
        value = math.nan if np.ma.is_masked(value) else value.item()
    if not isinstance(value, bool | np.bool_ | str | bytes | complex | np.complexfloating | np.ndarray):
        try:
            return float(value)
        except OverflowError:
            return math.inf
        except (TypeError, ValueError):
            pass
    raise TypeError(f"{name} must be one real number, not {value!r:.60}")


@dataclass
class Failure:
    """An exception as a value, so that the other trials of its round are kept."""

    error: BaseException

    def __reduce__(self) -> tuple[Any, ...]:
        error, trace = self.error, "".join(traceback.format_exception(self.error))
        try:
            pickle.loads(pickle.dumps(error))
        except Exception:
            error = RuntimeError(f"{type(error).__name__}: {error}")
        return _arrived, (error, trace)


class RemoteTraceback(Exception):
    """Shows where an exception was raised in another process."""


def _arrived(error: BaseException, trace: str) -> Failure:
    error.__cause__ = RemoteTraceback("\n" + trace)
    return Failure(error)


class Evaluator:
    """The values of one trial: the constraints in order, up to the first violated one, then the objective."""

    def __init__(self, fun: Function, constraints: Any) -> None:
        if not callable(fun):
            raise TypeError(f"fun must be callable, not {type(fun).__name__}")
        if not isinstance(constraints, Iterable) or isinstance(constraints, dict):
            constraints = [constraints]
        self.fun = fun
        self.constraints = [(f"the value of constraints[{j}]", g) for j, g in enumerate(constraints)]
        for j, (_, g) in enumerate(self.constraints):
            if not callable(g):
                raise TypeError(
                    f"constraints[{j}] must be a function g, to hold g(x) <= 0, not {type(g).__name__}"
                )

    def values(self, x: Floats) -> list[float]:
        values = []
        for name, constraint in self.constraints:
            values.append(value := as_number(name, constraint(x.copy())))  # it may write to its argument
            if not -math.inf < value <= 0:
                return values
        value = self.fun(x)
        values.append(value if isinstance(value, float) else as_number("the value of fun", value))
        return values

    def __call__(self, x: Floats) -> list[float] | Failure:
        try:
            return self.values(x.copy())
        except Exception as error:
            return Failure(error)


Mapper = Callable[[list[Floats]], Iterable[list[float] | Failure]]

_installed: list[Evaluator] = []  # in a worker process: sent once, or inherited by a fork


def _install(evaluator: Evaluator) -> None:
    _cores.unpin()
    _installed[:] = [evaluator]


def _evaluate_installed(x: Floats) -> list[float] | Failure:
    return _installed[0](x)


def worker_count(workers: object) -> int:
    """How many trials run at once. A map function is taken to use every core."""
    if callable(workers) or (isinstance(workers, Integral) and int(workers) == -1):
        return _cores.core_count()
    if (count := whole_number("workers", workers)) > _MOST_WORKERS:
        raise ValueError(f"workers must be at most {_MOST_WORKERS}, not {count}")
    return count


@contextmanager
def mapper(evaluator: Evaluator, workers: Workers) -> Iterator[Mapper]:
    if callable(workers):
        yield lambda points: workers(evaluator, points)
    elif worker_count(workers) == 1:
        yield lambda points: map(evaluator, points)
    else:
        from concurrent.futures import ProcessPoolExecutor

        pool = ProcessPoolExecutor(worker_count(workers), initializer=_install, initargs=(evaluator,))
        try:
            yield lambda points: pool.map(_evaluate_installed, points)
        except BaseException as error:
            pool.shutdown(
                wait=isinstance(error, Exception), cancel_futures=True
            )  # Ctrl-C must not wait for a long trial
            raise
        pool.shutdown()
