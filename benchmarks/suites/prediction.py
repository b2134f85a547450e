"""Predicts the speed-up on up to 1,024 ranks, from what real ranks count and stated figures for a network.

    time(p) = repeated + (shared × steps(p)/steps(1) + dealing)/p
              + latency × (meetings(p) × ⌈log₂ p⌉ + messages(p)) + bytes(p)/bandwidth

`shared` and `repeated` are the CPU seconds of one rank, in the phases that ranks divide or repeat.
`dealing` is the CPU time of cutting the matrix. The counts are the busiest rank's at 1 to 16 ranks, and
beyond that follow the power law from 4 to 16. Counts do not depend on how many cores there are.
"""

import argparse
import json
import math
import os
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import fejer
import numpy as np
from fejer._core import ranks as core_ranks
from fejer._ranks.channel import channel_for
from harness.launching import find_mpiexec, on_ranks
from harness.measuring import fastest, print_table
from harness.spread_problems import rotated_model, share_of_rows

MODULE = "suites.prediction"
COUNTED, PREDICTED = (1, 2, 4, 8, 16), (2, 4, 16, 64, 256, 1024)
SHARED_PHASES = ("sweep", "pdhg", "gram matrix", "local steps")
PDHG_STEPS = 100
_LONG_MESSAGE = 1 << 19  # numbers


class Network(NamedTuple):
    name: str
    latency: float  # seconds for a message, with our own handling of it
    bandwidth: float  # bytes a second, for each rank


# Assumed, not measured: a fast interconnect and plain Ethernet, each with about 32 ranks behind one port.
NETWORKS = (
    Network("200 Gbit/s, 8 µs", 8e-6, 200e9 / 8 / 32),
    Network("10 Gbit/s, 60 µs", 60e-6, 10e9 / 8 / 32),
)


def jobs(comm: Any, shrink: int, seed: int) -> dict[str, Callable[[], Any]]:
    """Each prepares its data, and gives the call to be measured."""
    options = {"comm": comm, "threads": 1}

    def joined(local: bool) -> tuple[fejer.Polyhedron, np.ndarray]:
        rows, y = share_of_rows(comm.rank, comm.size, local, seed, shrink)
        return fejer.mpi.join_rows(rows, comm), y

    def projection(local: bool) -> Callable[[], Any]:
        P, y = joined(local)
        return lambda: fejer.project(P, y, gather=False, **options)

    def program() -> Callable[[], Any]:
        P, c = joined(True)
        lp = fejer.LinearProgram(c, P.replace(bounds=(-9, 9)))
        return lambda: fejer.solve(lp, method="pdhg", max_iter=PDHG_STEPS, gather=False, **options)

    def separation() -> Callable[[], Any]:
        M, N = rotated_model(512 // math.isqrt(shrink), seed)
        return lambda: fejer.separate(M, N, **options)

    def subspace_sweeps() -> Callable[[], Any]:
        n = 1024 // math.isqrt(shrink)
        M = rotated_model(n, seed)[0]
        y = 10_000 * np.random.default_rng(seed).normal(size=n)
        recipe = {"method": "published", "blocks": n, "local_steps": 100, "max_iter": 2}
        return lambda: fejer.pseudoproject(M, y, **recipe, **options)

    return {
        "Projection, local rows": lambda: projection(True),
        "Projection, scattered rows": lambda: projection(False),
        f"Program, local rows, {PDHG_STEPS} steps of PDHG": program,
        "Separation, rotated Model-n": separation,
        "Subspace sweeps, rotated Model-n": subspace_sweeps,
    }


def measured(comm: Any, prepare: Callable[[], Any]) -> dict[str, Any]:
    core, call = channel_for(comm).core, prepare()
    core.max([0])
    before, start = np.array(core.traffic()), time.perf_counter()
    cpu = time.process_time()
    result = call()
    cpu = time.process_time() - cpu
    seconds, traffic = time.perf_counter() - start, np.array(core.traffic()) - before
    if not (result.success or result.status == "iteration_limit"):
        raise RuntimeError(f"a job failed on {comm.size} ranks: {result}")
    counts = dict(zip(("bytes", "messages", "meetings"), core.max(traffic).tolist(), strict=True))
    phases = {name: spent * cpu / seconds for name, spent in result.stats["seconds"].items()}
    return counts | {"steps": result.nit, "seconds": seconds, "cpu": cpu, "phases": phases}


def work(task: str, shrink: int, seed: int) -> None:
    """Runs on every rank: the jobs, and for the task "time" the network too."""
    from mpi4py import MPI

    world = MPI.COMM_WORLD
    found: dict[str, Any] = {
        name: measured(world, prepare) for name, prepare in jobs(world, shrink, seed).items()
    }
    if task == "time":
        core, long = channel_for(world).core, np.ones(_LONG_MESSAGE)
        found["latency"] = fastest(lambda: [core.max([0]) for _ in range(100)], 5)[0] / 100
        found["bandwidth"] = long.nbytes / fastest(lambda: core_ranks.all_gather(core, long), 5)[0]
    if world.rank == 0:
        print(json.dumps(found))


class Model:
    """`runs` maps a number of ranks to what it counted. Those on one and on two ranks were timed."""

    def __init__(self, runs: dict[int, dict[str, Any]]) -> None:
        self.counts, on_two = runs, runs[2]["phases"]
        self.dealing = 2 * on_two.get("dealing", 0)
        # One rank presolves and scales, which joined rows on several do not.
        phases = {name: spent for name, spent in runs[1]["phases"].items() if name in on_two}
        shared = {*SHARED_PHASES, *([] if "factorisation" in phases else ["proof"])}
        self.shared = sum(spent for name, spent in phases.items() if name in shared)
        self.repeated = sum(spent for name, spent in phases.items() if name not in {*shared, "dealing"})

    def count(self, what: str, ranks: int) -> float:
        most = max(self.counts)
        if ranks <= most:
            return self.counts[ranks][what]
        last, earlier = self.counts[most][what], self.counts[max(2, most // 4)][what]
        if what in ("steps", "meetings") or not (last and earlier):
            return last
        return last * (ranks / most) ** (math.log(last / earlier) / math.log(most / max(2, most // 4)))

    def seconds(self, ranks: int, network: Network) -> float:
        work = self.shared * self.count("steps", ranks) / self.count("steps", 1) + self.dealing
        waits = self.count("meetings", ranks) * math.ceil(math.log2(ranks)) + self.count("messages", ranks)
        return (
            self.repeated
            + work / ranks
            + waits * network.latency
            + self.count("bytes", ranks) / network.bandwidth
        )

    def speed_up(self, ranks: int, network: Network) -> float:
        return (self.shared + self.repeated) / self.seconds(ranks, network)


def main(quick: bool = False, seed: int = 0, saved: Path | None = None) -> None:
    if find_mpiexec() is None:
        print("This was skipped, since MPI is absent.")
        return

    def run(ranks: int, task: str) -> Any:
        return on_ranks(ranks, MODULE, "--worker", task, "--seed", seed, *["--quick"] * quick)

    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    timed = {ranks: run(ranks, "time") for ranks in COUNTED if ranks <= max(2, cores)}
    kept = json.loads(saved.read_text()) if saved and saved.exists() else {}
    counts = dict(timed)
    for ranks in (ranks for ranks in COUNTED[: 4 if quick else None] if ranks not in timed):
        key = f"{ranks} ranks, seed {seed}{', quick' * quick}"
        counts[ranks] = kept[key] = kept.get(key) or run(ranks, "count")
        if saved:
            saved.write_text(json.dumps(kept))
    here = Network("this machine", timed[2]["latency"], timed[2]["bandwidth"])
    names = [name for name in timed[1] if name not in ("latency", "bandwidth")]
    models = {name: Model({ranks: found[name] for ranks, found in counts.items()}) for name in names}
    print_table(
        "Counted on the busiest rank: steps, meetings, messages, MB",
        ("Job", *(f"{ranks} ranks" for ranks in counts if ranks > 1)),
        (
            [
                name,
                *(
                    "{steps:,}; {meetings:,.0f}; {messages:,.0f}; ".format(**run)
                    + f"{run['bytes'] / 1e6:.3g}"
                    for ranks, run in model.counts.items()
                    if ranks > 1
                ),
            ]
            for name, model in models.items()
        ),
    )
    print_table(
        f"Against timed runs, at {1e6 * here.latency:.0f} µs and {here.bandwidth / 1e9:.1f} GB/s as measured",
        ("Job", "One rank", "Of which repeated", "Ranks", "Predicted", "Measured"),
        (
            [
                name,
                f"{model.shared + model.repeated:.2f} s",
                f"{model.repeated:.3f} s",
                ranks,
                f"{model.seconds(ranks, here):.2f} s",
                f"{timed[ranks][name]['seconds']:.2f} s",
            ]
            for name, model in models.items()
            for ranks in timed
            if ranks > 1
        ),
    )
    for network in NETWORKS:
        print_table(
            f"Predicted speed-up, not measured, on a network of {network.name}",
            ("Job", *(f"{ranks:,}" for ranks in PREDICTED)),
            (
                [name, *(f"{model.speed_up(ranks, network):.3g}" for ranks in PREDICTED)]
                for name, model in models.items()
            ),
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument(
        "--quick", action="store_true", help="problems of a quarter the size, on up to 8 ranks"
    )
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument(
        "--counts", type=Path, metavar="FILE", help="save the untimed counts here, and reuse them"
    )
    parser.add_argument("--worker", help=argparse.SUPPRESS)
    args = parser.parse_args()
    work(args.worker, 4 if args.quick else 1, args.seed) if args.worker else main(
        args.quick, args.seed, args.counts
    )
