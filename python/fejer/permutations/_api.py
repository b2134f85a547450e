"""The three questions: the best permutation, the efficient front, and either under both strategies."""

from typing import Any, Unpack, overload

from numpy.typing import ArrayLike

from fejer._run.options import CommonOptions
from fejer.permutations import _run
from fejer.permutations._problem import Criteria, Senses, Uncertain, make_problem
from fejer.permutations._results import Bracket, FrontResult, PermutationResult


def solve(
    values: ArrayLike,
    C: Criteria,
    A: Uncertain = None,
    b: ArrayLike | None = None,
    *,
    weights: ArrayLike | None = None,
    strategy: str = "pessimistic",
    maximize: Senses = True,
    **options: Unpack[CommonOptions],
) -> PermutationResult:
    """The permutation x of `values` with `A @ x <= b` that is best for the weighted criteria, with a bound.

    Args:
        values: Shape (n,), n at most 1,000. They may repeat, and be negative or fractional.
        C: Shape (k, n), or (n,) for one criterion. In a list of rows, any row may be a `Risk`.
        A, b: Shapes (m, n) and (m,). A may be an `Interval` or `Scenarios`. A row may miss its limit only by
            the rounding of its own sum.
        weights: One for each objective, none negative; by default all are 1. A `Risk` with a variance has
            two objectives.
        strategy: "pessimistic" wants the rows to hold for every matrix that A allows, and "optimistic" for
            at least one.
        maximize: For all criteria, or for each.
        **options: `tol`, `time_limit`, `max_iter` (nodes), `threads`, `callback`, `progress`, `verbose`
            and `comm`. `optimal` means that `gap` is at most `tol` times the range of the weighted sum over
            all permutations, or is at the level of rounding.

    >>> solve([1, 2, 3], [3, 2, 1], [[1, 0, 0]], [2]).x.tolist()
    [2.0, 3.0, 1.0]
    """

    def make_job(tol: float) -> _run.Job:
        return _run.weighted_job(make_problem(values, C, A, b, maximize), weights, strategy, tol)

    return _run.run(*_run.prepare(make_job, options), _run.best_permutation)


def pareto(
    values: ArrayLike,
    C: Criteria,
    A: Uncertain = None,
    b: ArrayLike | None = None,
    *,
    strategy: str = "pessimistic",
    maximize: Senses = True,
    **options: Unpack[CommonOptions],
) -> FrontResult:
    """The whole efficient front, with the points that no weights would choose.

    The arguments are those of `solve`. Permutations with equal objectives are represented by one of them.
    Objectives count as equal within `tol` times their range over all permutations, so a larger `tol` gives a
    coarser front sooner. At a limit, the points so far come back, and may be neither all nor efficient.

    >>> pareto([1, 2, 3], [[1, 0, 0], [0, 1, 0]], maximize=False).objectives.tolist()
    [[1.0, 2.0], [2.0, 1.0]]
    """

    def make_job(tol: float) -> _run.Job:
        return _run.front_job(make_problem(values, C, A, b, maximize), strategy, tol)

    return _run.run(*_run.prepare(make_job, options), _run.front)


@overload
def bracket(
    values: ArrayLike,
    C: Criteria,
    A: Uncertain = None,
    b: ArrayLike | None = None,
    *,
    weights: None = None,
    maximize: Senses = True,
    **options: Unpack[CommonOptions],
) -> Bracket[FrontResult]: ...
@overload
def bracket(
    values: ArrayLike,
    C: Criteria,
    A: Uncertain = None,
    b: ArrayLike | None = None,
    *,
    weights: ArrayLike,
    maximize: Senses = True,
    **options: Unpack[CommonOptions],
) -> Bracket[PermutationResult]: ...
def bracket(
    values: ArrayLike,
    C: Criteria,
    A: Uncertain = None,
    b: ArrayLike | None = None,
    *,
    weights: ArrayLike | None = None,
    maximize: Senses = True,
    **options: Unpack[CommonOptions],
) -> Bracket[Any]:
    """The pair `(pessimistic, optimistic)`: from `solve` if `weights` are given, and otherwise from `pareto`.

    The first search gets half of `time_limit`, and the second what is left. `max_iter` holds for each.

    >>> sure, hoped = bracket([1, 2, 3], [3, 2, 1], Interval([1, 0, 0], [2, 0, 0]), [3], weights=[1])
    >>> sure.fun, hoped.fun
    (11.0, 14.0)
    """

    def answer(strategy: str, share: float, spent: float) -> Any:
        def make_job(tol: float) -> _run.Job:
            problem = make_problem(values, C, A, b, maximize)
            if weights is None:
                return _run.front_job(problem, strategy, tol)
            return _run.weighted_job(problem, weights, strategy, tol)

        job, checked = _run.prepare(make_job, options)
        limited = checked.merged({"time_limit": max(0.0, share * checked.seconds_allowed - spent)})
        if weights is None:
            return _run.run(job, limited, _run.front)
        return _run.run(job, limited, _run.best_permutation)

    first = answer("pessimistic", 0.5, 0.0)
    return Bracket(first, answer("optimistic", 1.0, first.seconds))
