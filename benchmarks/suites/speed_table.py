"""Each job beside the fastest peer that got the right answer."""

import math
from collections import Counter
from collections.abc import Iterator

from harness.contests import Outcome, Race
from harness.measuring import (
    FAILURE,
    Plan,
    duration,
    figure,
    print_table,
    settle,
    shifted_mean,
    speed_up,
    standing,
)
from harness.rivals import Rivals
from harness.targets import GENERATED, REAL, Target

_HEADER = ("Job", "Problem", "fejer", "Fastest peer", "Measured", "Required", "Goal", "Standing")
_LISTED = 8


def _ours(target: Target, race: Race, plan: Plan) -> Outcome:
    return race.ours(time_limit=plan.limit, threads=target.threads)


def _theirs(target: Target, race: Race, ours: Outcome, plan: Plan, rivals: Rivals) -> Outcome:
    return rivals.fastest(race, target.peers, ours.value, plan.limit, target.threads)


def _cell(outcome: Outcome) -> str:
    if math.isinf(outcome.seconds):
        return f"**{outcome.remark}**"
    return ", ".join(filter(None, [duration(outcome.seconds), outcome.remark]))


def _target_cells(target: Target, ratio: float, holds: bool = True) -> list[str]:
    if target.required is None:
        return ["", "", ""]
    required = (
        f"{figure(target.required)}×" if target.required >= 1 else f"at most {1 / target.required:g}× slower"
    )
    return [
        required,
        f"{figure(target.goal)}×",
        standing(holds and ratio >= target.required, holds and ratio >= target.goal),
    ]


def _single_cells(target: Target, race: Race, plan: Plan, rivals: Rivals) -> list[str]:
    settle()
    ours = _ours(target, race, plan)
    if math.isinf(ours.seconds):
        return [_cell(ours), "", "", *_target_cells(target, 0)]
    if target.in_pairs:
        pairs = ours.seconds / race.product_pair()
        counts = (f"{figure(count)} product pairs" for count in (pairs, target.required, target.goal))
        return [_cell(ours), "", *counts, standing(pairs <= target.required, pairs <= target.goal)]
    theirs = _theirs(target, race, ours, plan, rivals)
    ratio = min(theirs.seconds, plan.limit) / ours.seconds
    if theirs.seconds < math.inf:
        return [_cell(ours), _cell(theirs), speed_up(ratio), *_target_cells(target, ratio)]
    # A peer that is late bounds the ratio from below. One that is wrong leaves ours the only answer.
    is_late = "late" in theirs.remark
    *wanted, verdict = _target_cells(target, ratio if is_late else math.inf)
    verdict = "only ours is right" if not is_late else "undecided" if verdict == standing(False) else verdict
    return [_cell(ours), theirs.remark, f"over {figure(ratio)}×" * is_late, *wanted, verdict]


def _slowdowns(ours: dict[str, Outcome], theirs: dict[str, Outcome]) -> dict[str, float]:
    """Where a peer was the faster, the worst first."""
    ratios = {name: one.seconds / theirs[name].seconds for name, one in ours.items()}
    return dict(sorted((item for item in ratios.items() if item[1] > 1), key=lambda item: -item[1]))


def _set_note(ours: dict[str, Outcome], theirs: dict[str, Outcome]) -> str:
    """What the one ratio hides: the failures on each side, and our worst losses."""
    sentences = []
    for side, outcomes in (("fejer", ours), ("The peers", theirs)):
        failed = [f"{name} ({one.remark})" for name, one in outcomes.items() if math.isinf(one.seconds)]
        sentences.append(f"{side} failed on {len(failed)}{': ' * bool(failed)}{', '.join(failed)}.")
    if both := [name for name in ours if math.isfinite(ours[name].seconds + theirs[name].seconds)]:
        mine, peers = (shifted_mean(side[name].seconds for name in both) for side in (ours, theirs))
        losses = [f"{name} ({figure(by)}×)" for name, by in _slowdowns(ours, theirs).items() if name in both]
        sentences.append(
            f"On the {len(both)} that both solved the speed-up is {figure(peers / mine)}×, and a peer "
            f"was the faster on {len(losses)}{', most on ' * bool(losses)}{', '.join(losses[:_LISTED])}."
        )
    return " ".join(sentences)


def _set_rows(target: Target, plan: Plan, rivals: Rivals, notes: list[str]) -> Iterator[list[str]]:
    ours, theirs = {}, {}
    for name, race in target.races(plan):
        mine = ours[name] = _ours(target, race, plan)
        peer = theirs[name] = _theirs(target, race, mine, plan, rivals)
        if plan.each:
            ratio = speed_up(peer.seconds / mine.seconds) if mine.seconds + peer.seconds < math.inf else ""
            yield [target.job, name, _cell(mine), _cell(peer), ratio, "", "", ""]
    if not ours:
        return
    mine, peers = (shifted_mean(one.seconds for one in side.values()) for side in (ours, theirs))
    winners = Counter(one.remark for one in theirs.values() if one.seconds < math.inf)
    holds = (
        max(_slowdowns(ours, theirs).values(), default=1) <= target.most_slowdown
        and sum(math.isinf(one.seconds) for one in ours.values()) <= target.most_failures
    )
    required, *rest = _target_cells(target, peers / mine, holds)
    required += f"; none over {target.most_slowdown:g}× slower" * (target.most_slowdown < math.inf)
    required += f"; at most {target.most_failures:g} failures" * (target.most_failures < math.inf)
    notes.append(f"- **{target.name}.** {_set_note(ours, theirs)}")
    yield [
        target.job,
        f"{target.name}: {len(ours)} {target.title}",
        duration(mine),
        ", ".join([duration(peers), *(f"{peer} on {count}" for peer, count in winners.most_common())]),
        speed_up(peers / mine),
        required,
        *rest,
    ]


def _rows(targets: list[Target], plan: Plan, rivals: Rivals, notes: list[str]) -> Iterator[list[str]]:
    for target in targets:
        if target.is_set:
            yield from _set_rows(target, plan, rivals, notes)
            continue
        for name, race in target.races(plan):
            yield [
                target.job,
                f"{name}: {target.title}".strip(": "),
                *_single_cells(target, race, plan, rivals),
            ]


def show(plan: Plan, rivals: Rivals) -> None:
    for title, group, targets in (
        ("Real problems", "real", REAL),
        ("Generated problems", "generated", GENERATED),
    ):
        notes: list[str] = []
        chosen = [target for target in targets if plan.wants(group, target.job, target.name)]
        print_table(title, _HEADER, _rows(chosen, plan, rivals, notes))
        if notes:
            print(
                f"\nA set's time is the geometric mean, shifted by 1 ms; a failure counts as {FAILURE:g} s.\n"
            )
            print("\n".join(notes))
