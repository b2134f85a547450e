"""Measures every speed target beside the peers, checking each answer first, and prints Markdown tables."""

import argparse
import importlib
import os
import platform
import re
import time
from importlib import metadata
from pathlib import Path

from harness.measuring import Plan
from harness.targets import TARGETS
from suites import resource_table, speed_table, stage_table

# Files with a main(quick, seed) of their own.
PARTS = {"clouds": "Point clouds", "tracking": "Tracking", "pseudoprojection": "Pseudoprojection"}
PARTS_ON_REQUEST = {
    "papers": "The papers' experiments",
    "permutation_search": "Permutations",
    "global_search": "Global search",
    "reading": "Reading files",
    "public_sets": "The public problem sets",
}
PACKAGES = ("fejer", "numpy", "scipy", "piqp", "clarabel", "daqp", "highspy", "suppy")
CHOICES = [
    "speed",
    *dict.fromkeys(target.job for target in TARGETS),
    *(target.name for target in TARGETS),
    "also",
    *resource_table.ROWS,
    "stages",
    *(f"stages-{target.name}" for target in TARGETS),
    *PARTS,
    *PARTS_ON_REQUEST,
]


def describe_run(plan: Plan) -> str:
    cpuinfo = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.*)", cpuinfo.read_text()) if cpuinfo.exists() else None
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    versions = [f"{name} {one.version}" for name in PACKAGES for one in metadata.distributions(name=name)]
    return (
        f"{'Quick' if plan.quick else 'Full'} run, seed {plan.seed}, limit {plan.limit:g} s, "
        f"on {cores} cores of {named[1] if named else platform.machine()}.\n"
        f"Python {platform.python_version()}, {', '.join(dict.fromkeys(versions))}."
    )


def main(quick: bool = False, seed: int = 0, only: tuple[str, ...] = (), limit: float | None = None) -> None:
    plan, start = Plan(quick, seed, limit or (5.0 if quick else 20.0), only), time.perf_counter()
    print(f"# Benchmarks\n\n{describe_run(plan)}", flush=True)
    for table in (speed_table, resource_table, stage_table):
        table.show(plan)
    for name, title in (PARTS | PARTS_ON_REQUEST).items():
        if name in only or (name in PARTS and not only):
            print(f"\n## {title}\n", flush=True)
            importlib.import_module(f"suites.{name}").main(quick=quick, seed=seed)
    print(f"\nThe run took {time.perf_counter() - start:.0f} s.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--quick", action="store_true", help="about two minutes: part of Netlib, short limits"
    )
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument(
        "--only", nargs="+", default=(), choices=CHOICES, metavar="NAME", help=f"any of: {', '.join(CHOICES)}"
    )
    parser.add_argument(
        "--limit", type=float, help="seconds for a solver on one problem, halved within a set (20; quick: 5)"
    )
    main(**vars(parser.parse_args()))
