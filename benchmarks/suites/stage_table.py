"""`method="auto"` beside each single stage. It should be within 1.5 times the best of them."""

import math
from collections.abc import Iterator

from harness.contests import Contest
from harness.measuring import Plan, duration, figure, print_table, standing
from harness.targets import GENERATED, REAL

_STAGES = ("sweep", "newton", "interior")
_ALLOWED = 1.5
_NOISE = 2e-4  # seconds, added to both sides of a ratio
_LONGEST_IN_A_SET = 0.3  # seconds of `auto`; longer ones would make the table cost more than all the rest
_LISTED = 5
TARGETS = GENERATED + [target for target in REAL if target.is_set or "applications" in target.name]


def _times(contest: Contest, limit: float, patience: float) -> tuple[float, dict[str, float], float]:
    """The seconds of `auto` and of each stage, and the stages' limit: `patience` times the former."""
    auto = contest.ours(time_limit=limit).seconds
    if math.isinf(auto):
        return auto, {}, limit
    limit = min(limit, patience * auto)
    return auto, {stage: contest.ours(method=stage, time_limit=limit).seconds for stage in _STAGES}, limit


def _ratio(auto: float, stages: dict[str, float]) -> float:
    return (auto + _NOISE) / (min(auto, *stages.values()) + _NOISE)


def _single_row(name: str, contest: Contest, plan: Plan) -> list[str]:
    auto, stages, limit = _times(contest, plan.limit, 1.5 if plan.quick else 4)
    if not stages:
        return [name, "**no proof**", *[""] * len(_STAGES), "", standing(False)]
    cells = [duration(one) if one < math.inf else f"none in {duration(limit)}" for one in stages.values()]
    ratio = _ratio(auto, stages)
    return [name, duration(auto), *cells, f"{figure(ratio)}×", standing(ratio <= _ALLOWED)]


def _set_row(title: str, runs: dict[str, tuple[float, dict[str, float]]]) -> list[str]:
    ratios = {name: _ratio(*run) for name, run in runs.items() if run[1]}
    winners = [
        min(stages, key=stages.__getitem__)
        for auto, stages in runs.values()
        if stages and min(stages.values()) < auto
    ]
    over = sorted((name for name in ratios if ratios[name] > _ALLOWED), key=ratios.__getitem__, reverse=True)
    worst = ", ".join(f"{name} {figure(ratios[name])}×" for name in over[:_LISTED])
    return [
        title,
        f"the {len(ratios)} within {duration(_LONGEST_IN_A_SET)}",
        *(f"best on {winners.count(stage)}" for stage in _STAGES),
        f"over {_ALLOWED}× on {len(over)}{': ' * bool(over)}{worst}",
        standing(not over),
    ]


def _rows(plan: Plan) -> Iterator[list[str]]:
    for target in TARGETS:
        if not {"stages", f"stages-{target.name}"} & set(plan.only):
            continue
        if not target.is_set:
            yield from (_single_row(name, contest, plan) for name, contest in target.races(plan))
        elif runs := {name: _times(one, _LONGEST_IN_A_SET, 1)[:2] for name, one in target.races(plan)}:
            yield _set_row(target.name, runs)


def show(plan: Plan) -> None:
    print_table(
        "The choice of stage", ("Problem", "auto", *_STAGES, "auto over the best", "Standing"), _rows(plan)
    )
