"""Tracking real streams, beside the best of three settings of warm HiGHS. All run on one thread."""

import math
from collections import Counter
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import fejer
import numpy as np
from harness import streams
from harness.following import (
    HIGHS_SETTINGS,
    Change,
    Reply,
    changes_of,
    disagreements,
    highs_replies,
    our_replies,
)
from harness.measuring import Plan, duration, figure, print_table, shifted_mean, speed_up, standing, timed
from harness.rivals import Rivals, digest

_REQUIRED, _GOAL, _LEAST = 2, 10, 0.7
_MOST_OF_COLD, _NOISE = 2, 1e-3  # a step may take this many cold solves, and these seconds more
_STEPS_SOLVED_COLD = 3  # the slowest of each stream
_QUICK = ("day-300", "outages-300", "knockouts-e_coli_core", "battery-288", "portfolio", "cutting-stock-100")
_HEADER = (
    *("Stream", "Steps", "fejer, total", "Median", "Worst", "Worst against cold"),
    *("HiGHS, total", "Median", "Worst", "Speed-up", "Faults"),
)


class Standing(NamedTuple):
    ours: float  # the total, or infinite with a fault
    theirs: float
    has_slow_step: bool


def _seconds(replies: list[Reply]) -> np.ndarray:
    return np.array([reply.seconds for reply in replies[1:]])


def _best_highs(changes: list[Change], plan: Plan, rivals: Rivals) -> tuple[str, list[Reply] | None]:
    """Each setting gets no longer than the best before it."""
    key, limit, best = digest([change.step for change in changes]), plan.limit, ("", None)
    for setting in HIGHS_SETTINGS:
        run = partial(highs_replies, changes, limit, setting)
        replies = [Reply(*one) for one in rivals.ledger.recall(f"HiGHS {setting} {key}", limit, run) or ()]
        if replies and _seconds(replies).sum() <= limit:
            limit, best = _seconds(replies).sum(), (setting, replies)
    return best


def _against_cold(changes: list[Change], replies: list[Reply], limit: float) -> tuple[float, bool]:
    """The largest ratio of a slow step to a cold solve of it, and whether any is slower than allowed."""
    steps = _seconds(replies)
    slowest = np.argsort(-steps)[:_STEPS_SOLVED_COLD]
    solve = partial(fejer.solve, threads=1, time_limit=limit)
    cold = np.array([timed(lambda k=k: solve(changes[k + 1].step.program()))[0] for k in slowest])
    return max(steps[slowest] / cold), any(steps[slowest] > _MOST_OF_COLD * cold + _NOISE)


def _spread(replies: list[Reply] | None) -> list[str]:
    if replies is None:
        return ["late", "", ""]
    return [duration(measure(_seconds(replies))) for measure in (np.sum, np.median, np.max)]


def _race(changes: list[Change], plan: Plan, rivals: Rivals) -> tuple[list[str], Standing]:
    ours, (setting, theirs) = our_replies(changes, plan.limit, threads=1), _best_highs(changes, plan, rivals)
    faults = Counter(
        one.status for one in ours or () if one.status not in ("optimal", "infeasible", "unbounded")
    )
    mine = _seconds(ours).sum() if ours and not faults else math.inf
    peers = _seconds(theirs).sum() if theirs else math.inf
    if ours and theirs and (count := disagreements(ours, theirs)):
        faults["unlike HiGHS"] = count
    of_cold, is_slow = _against_cold(changes, ours, plan.limit) if ours else (math.nan, True)
    total, *others = _spread(theirs)
    cells = [
        *_spread(ours),
        f"**{figure(of_cold)}×**" if ours and is_slow else f"{figure(of_cold)}×" * bool(ours),
        f"{total}, {setting}" if theirs else total,
        *others,
        speed_up(peers / mine) if mine + peers < math.inf else "",
        ", ".join(f"{count} {fault}" for fault, count in faults.items()),
    ]
    return cells, Standing(mine, peers, is_slow)


def _rows(plan: Plan, rivals: Rivals, standings: dict[str, Standing]) -> Iterator[list[object]]:
    for name, family in ((streams.FROM_FILES if streams.FILES.is_dir() else {}) | streams.GENERATED).items():
        if plan.takes(name) and (name in _QUICK or not plan.quick):
            changes = changes_of(list(family(np.random.default_rng(plan.seed))))
            cells, standings[name] = _race(changes, plan, rivals)
            yield [name, len(changes) - 1, *cells]


def show(plan: Plan, rivals: Rivals) -> None:
    standings: dict[str, Standing] = {}
    if plan.wants("real", "track", "streams"):
        print_table("Streams, after the first step", _HEADER, _rows(plan, rivals, standings))
    if not standings:
        return
    ours, theirs, _ = zip(*standings.values(), strict=True)
    ratio = shifted_mean(theirs) / shifted_mean(ours)
    behind = [
        name for name, one in standings.items() if not one.theirs >= _LEAST * one.ours or math.isinf(one.ours)
    ]
    slow = [name for name, one in standings.items() if one.has_slow_step]
    verdict = standing(ratio >= _REQUIRED and not behind, ratio >= _GOAL and not behind)
    print(
        f"\n- Geometric means of {len(standings)} totals: fejer {duration(shifted_mean(ours))}, HiGHS "
        f"{duration(shifted_mean(theirs))}, {speed_up(ratio)}. Required {_REQUIRED}×, with no stream below "
        f"{_LEAST}×: {verdict}. {', '.join(behind)}\n"
        f"- None of a stream's {_STEPS_SOLVED_COLD} slowest steps takes over {_MOST_OF_COLD} cold solves "
        f"and {duration(_NOISE)}: {standing(not slow)}. {', '.join(slow)}"
    )
