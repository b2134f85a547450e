"""Each job beside the fastest peer that got the right answer in the same run."""

import math
from collections.abc import Iterator

from harness.contests import Contest, Outcome
from harness.measuring import (
    FAILURE,
    Child,
    Plan,
    duration,
    figure,
    print_table,
    settle,
    shifted_mean,
    standing,
)
from harness.targets import TARGETS, Target

_HEADER = ("Job", "Problem", "fejer", "Fastest peer", "Measured", "Required", "Goal", "Standing")
_LISTED = 5


def _fastest_peer(
    target: Target, contest: Contest, ours: Outcome, plan: Plan, child: Child
) -> tuple[float, str]:
    """Its seconds and a description. If all were late, the seconds are the limit, which is a lower bound."""
    best, winner, remarks = math.inf, "", {}
    for peer in target.peers:
        theirs = contest.theirs(peer, ours.value, min(plan.limit, best), child)
        remarks[peer] = theirs.remark
        if theirs.seconds < best:
            best, winner = theirs.seconds, peer
    wrong = "".join(f"; {peer} is {remark}" for peer, remark in remarks.items() if remark not in ("", "late"))
    if winner:
        return best, f"{winner} {duration(best)}{wrong}"
    late = [peer for peer, remark in remarks.items() if remark == "late"]
    return (
        (plan.limit, f"not {' or '.join(late)} in {plan.limit:g} s{wrong}")
        if late
        else (math.nan, f"none{wrong}")
    )


def _speed_up_cells(target: Target, ratio: float, at_least: bool = False) -> list[str]:
    measured = f"{figure(ratio)}×" if ratio >= 1 or at_least else f"**{figure(1 / ratio)}× slower**"
    undecided = math.isnan(ratio) or (at_least and ratio < target.required)
    return [
        "" if math.isnan(ratio) else "over " * at_least + measured,
        f"{figure(target.required)}×" if target.required >= 1 else f"at most {1 / target.required:g}× slower",
        f"{figure(target.goal)}×",
        "undecided" if undecided else standing(ratio >= target.required, ratio >= target.goal),
    ]


def _single_row(target: Target, contest: Contest, plan: Plan, child: Child) -> list[str]:
    ours = contest.ours(time_limit=plan.limit)
    row = [target.job, f"{target.name}: {target.title}"]
    if math.isinf(ours.seconds):
        return [*row, f"**{ours.remark}**", "", "", "", "", standing(False)]
    row.append(f"{duration(ours.seconds)}, {ours.remark}")
    if target.in_pairs:
        pairs = ours.seconds / contest.product_pair()
        peer = "not run" if plan.quick else _fastest_peer(target, contest, ours, plan, child)[1]
        counts = (f"{figure(count)} product pairs" for count in (pairs, target.required, target.goal))
        return [*row, peer, *counts, standing(pairs <= target.required, pairs <= target.goal)]
    seconds, peer = _fastest_peer(target, contest, ours, plan, child)
    return [*row, peer, *_speed_up_cells(target, seconds / ours.seconds, at_least=peer.startswith("not "))]


def _set_note(target: Target, ours: dict[str, Outcome], theirs: dict[str, Outcome], limit: float) -> str:
    """What the one ratio hides: the failures on each side, and our worst losses."""
    peer, sentences = target.peers[0], []
    for solver, outcomes in (("fejer", ours), (peer, theirs)):
        failed = [f"{name} ({one.remark})" for name, one in outcomes.items() if math.isinf(one.seconds)]
        sentences.append(f"{solver} failed on {len(failed)}{': ' * bool(failed)}{', '.join(failed)}.")
    both = [name for name in ours if math.isfinite(ours[name].seconds + theirs[name].seconds)]
    if both:
        mine, peers = (shifted_mean(side[name].seconds for name in both) for side in (ours, theirs))
        slowness = {name: ours[name].seconds / theirs[name].seconds for name in both}
        losses = sorted((name for name in both if slowness[name] > 1), key=slowness.__getitem__, reverse=True)
        worst = ", ".join(f"{name} ({figure(slowness[name])}×)" for name in losses[:_LISTED])
        sentences.append(
            f"On the {len(both)} that both solved the speed-up is {figure(peers / mine)}×, "
            f"and {peer} was the faster on {len(losses)}{', most on ' * bool(losses)}{worst}."
        )
    return f"- **{target.name}**, {limit:g} s each. {' '.join(sentences)}"


def _set_row(
    target: Target, contests: dict[str, Contest], plan: Plan, child: Child, notes: list[str]
) -> list[str]:
    peer, limit = target.peers[0], plan.limit / 2
    ours = {name: contest.ours(time_limit=limit) for name, contest in contests.items()}
    theirs = {
        name: contest.theirs(peer, ours[name].value, limit, child) for name, contest in contests.items()
    }
    mine, peers = (shifted_mean(one.seconds for one in side.values()) for side in (ours, theirs))
    notes.append(_set_note(target, ours, theirs, limit))
    title = f"{target.name}: {len(contests)} {target.title}"
    return [
        target.job,
        title,
        duration(mine),
        f"{peer} {duration(peers)}",
        *_speed_up_cells(target, peers / mine),
    ]


def _rows(plan: Plan, notes: list[str]) -> Iterator[list[str]]:
    with Child() as child:
        for target in TARGETS:
            if not plan.wants("speed", target.job, target.name):
                continue
            contests = target.contests(plan)
            settle()
            if not contests:
                yield [target.job, target.name, "", "", "", "", "", "no files; set FEJER_DATA"]
            elif target.is_set:
                yield _set_row(target, contests, plan, child, notes)
            else:
                yield _single_row(target, *contests.values(), plan, child)


def show(plan: Plan) -> None:
    notes: list[str] = []
    print_table("Speed", _HEADER, _rows(plan, notes))
    if notes:
        print(f"\nA set's time is the geometric mean, shifted by 1 ms; a failure counts as {FAILURE:g} s.\n")
        print("\n".join(notes))
