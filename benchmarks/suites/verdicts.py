"""Holds the verdicts on small generated problems, each in several disguises, against exact arithmetic."""

import argparse
from collections import Counter, defaultdict
from collections.abc import Collection

from harness.disguises import DISGUISES, faults
from harness.measuring import print_table

_KINDS = ("wrong", "differs", "stalled")
_LISTED = 6


def main(quick: bool = False, seed: int = 0, count: int = 2000, only: Collection[str] = ()) -> None:
    count, rows = min(count, 100) if quick else count, []
    for disguise in only or DISGUISES:
        totals: Counter[str] = Counter()
        seeds = defaultdict(list)
        for own in range(seed * count, (seed + 1) * count):
            for job, fault in faults(disguise, own):
                totals[fault] += 1
                seeds[fault].append(f"{job} {own}")
        listed = "; ".join(f"{kind}: {', '.join(seeds[kind][:_LISTED])}" for kind in _KINDS if totals[kind])
        rows.append([disguise, str(totals.total()), *(str(totals[kind]) for kind in _KINDS), listed])
    header = ("Disguise", "Results", "Wrong", "True only to the allowances", "Stalled", "Jobs and seeds")
    print_table("Verdicts against exact arithmetic", header, rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--count", type=int, default=2000, help="problems in each disguise")
    parser.add_argument("--only", nargs="+", default=(), choices=DISGUISES, metavar="DISGUISE")
    main(**vars(parser.parse_args()))
