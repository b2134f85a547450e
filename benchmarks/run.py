"""Measures every speed target beside the peers, checking each answer first, and prints Markdown tables."""

import argparse
import importlib
import platform
import time
from pathlib import Path

from harness import peers
from harness.measuring import DATA, Plan, machine, versions
from harness.rivals import Rivals
from harness.targets import GENERATED, REAL
from suites import resource_table, speed_table, stage_table, stream_table

# Files with a main(quick, seed) of their own.
PARTS = {"clouds": "Point clouds", "tracking": "Tracking", "pseudoprojection": "Pseudoprojection"}
PARTS_ON_REQUEST = {
    "deadlines": "Short deadlines",
    "quadratic_streams": "Streams of quadratic programs",
    "papers": "The papers' experiments",
    "permutation_search": "Permutations",
    "global_search": "Global search",
    "reading": "Reading files",
    "public_sets": "The public problem sets",
    "first_order": "PDHG alone",
    "across_ranks": "Across ranks",
    "prediction": "A prediction for many ranks",
    "verdicts": "Generated problems",
}
CHOICES = [
    *("real", "generated", "track", "streams"),
    *dict.fromkeys(target.job for target in REAL),
    *dict.fromkeys(target.name for target in REAL + GENERATED),
    "also",
    *resource_table.ROWS,
    "stages",
    *(f"stages-{target.name}" for target in stage_table.TARGETS),
    *PARTS,
    *PARTS_ON_REQUEST,
]


def describe_run(plan: Plan) -> str:
    return (
        f"{'Quick' if plan.quick else 'Full'} run, seed {plan.seed}, limit {plan.limit:g} s, "
        f"on {machine()}.\nPython {platform.python_version()}, {versions(['fejer', *peers.PACKAGES])}."
        + ("" if DATA.is_dir() else "\nThe public problem sets are absent; set FEJER_DATA to run their rows.")
    )


def main(plan: Plan, saved_peers: Path | None = None) -> None:
    quick, seed, only, start = plan.quick, plan.seed, plan.only, time.perf_counter()
    print(f"# Benchmarks\n\n{describe_run(plan)}", flush=True)
    with Rivals(saved_peers) as rivals:
        stream_table.show(plan, rivals)
        speed_table.show(plan, rivals)
    resource_table.show(plan)
    stage_table.show(plan)
    for name, title in (PARTS | PARTS_ON_REQUEST).items():
        if name in only or (name in PARTS and not only):
            print(f"\n## {title}\n", flush=True)
            importlib.import_module(f"suites.{name}").main(quick=quick, seed=seed)
    print(f"\nThe run took {time.perf_counter() - start:.0f} s.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="a part of each set, and short limits")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument(
        "--only", nargs="+", default=(), choices=CHOICES, metavar="NAME", help=f"any of: {', '.join(CHOICES)}"
    )
    parser.add_argument(
        "--problems",
        nargs="+",
        default=(),
        metavar="PATTERN",
        help="such as 'day-*', or '^qap*' to leave out",
    )
    parser.add_argument("--each", action="store_true", help="a row for each problem of a set")
    parser.add_argument(
        "--limit", type=float, help="seconds for a solver on one problem or stream (10; quick: 3)"
    )
    parser.add_argument(
        "--peers", type=Path, metavar="FILE", help="save the peers' times here, and reuse those that it has"
    )
    given = vars(parser.parse_args())
    saved, limit = given.pop("peers"), given.pop("limit") or (3.0 if given["quick"] else 10.0)
    main(Plan(limit=limit, **given), saved)
