"""The rows of the speed targets for projection, the separation of polyhedra, and linear programs."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from harness import workloads
from harness.contests import Contest
from harness.measuring import Plan, public_files

_QUICK_FILE_BYTES, _QUICK_STRIDE = 60_000, 3


@dataclass(frozen=True)
class Target:
    """`required` and `goal` are speed-ups over the fastest peer, or counts of product pairs if `in_pairs`."""

    name: str
    job: str
    title: str
    contests: Callable[[Plan], dict[str, Contest]]
    peers: tuple[str, ...]  # the likeliest winner first, since its time limits the others
    required: float
    goal: float
    in_pairs: bool = False

    @property
    def is_set(self) -> bool:
        return self.name.startswith("netlib")


def projection(name: str, plan: Plan) -> dict[str, Contest]:
    return {name: Contest("project", *workloads.projection(**workloads.PROJECTIONS[name], seed=plan.seed))}


def batch(plan: Plan) -> dict[str, Contest]:
    return {"batch": Contest("project", *workloads.batch(20_000, 60, 20, plan.seed))}


def pair(name: str, plan: Plan) -> dict[str, Contest]:
    return {name: Contest("separate", *workloads.pair(**workloads.PAIRS[name], seed=plan.seed))}


def model(n: int, plan: Plan) -> dict[str, Contest]:
    return {"model": Contest("separate", *workloads.model_pair(n))}


def dense_program(plan: Plan) -> dict[str, Contest]:
    system, [(c, upper)] = workloads.drift(2000, 200, 1, plan.seed)
    return {"dense": Contest("solve", system._replace(upper=upper), c)}


def netlib(job: str, plan: Plan) -> dict[str, Contest]:
    files = list(public_files("netlib").items())
    if plan.quick:
        files = [item for item in files if item[1].stat().st_size < _QUICK_FILE_BYTES][::_QUICK_STRIDE]
    contests = {}
    for name, path in files:
        system, y, c = workloads.from_mps(path, plan.seed)
        other = {"project": y, "separate": workloads.moved(system, 10 * y), "solve": c}[job]
        contests[name] = Contest(job, system, other)
    return contests


_DENSE, _SPARSE = ("DAQP", "PIQP"), ("Clarabel", "PIQP")

TARGETS = [
    Target("typical", "project", "sparse 5,000 × 20,000", partial(projection, "typical"), _SPARSE, 500, 2000),
    Target(
        "large", "project", "sparse 20,000 × 100,000", partial(projection, "large"), _SPARSE[:1], 60, 25, True
    ),
    Target("square", "project", "dense 2,000 × 1,000", partial(projection, "square"), _DENSE, 12, 40),
    Target("wide", "project", "dense 500 × 4,000", partial(projection, "wide"), _DENSE, 150, 500),
    Target("tall", "project", "dense 10,000 × 300", partial(projection, "tall"), _DENSE[::-1], 8, 30),
    Target("batch", "project", "20,000 points, 60 × 20", batch, _DENSE[:1], 8, 25),
    Target("netlib-project", "project", "Netlib polyhedra", partial(netlib, "project"), ("PIQP",), 1.3, 4),
    Target("model", "separate", "Model-1,024", partial(model, 1024), _SPARSE[::-1], 2, 10),
    Target("large-model", "separate", "Model-100,000", partial(model, 100_000), _SPARSE[::-1], 2, 10),
    Target("dense-pair", "separate", "3,000 × 500", partial(pair, "dense"), ("PIQP",), 8, 40),
    Target(
        "sparse-pair", "separate", "12,000 × 3,000", partial(pair, "sparse"), _SPARSE[:1], 1000, 300, True
    ),
    Target("netlib-separate", "separate", "Netlib pairs", partial(netlib, "separate"), ("PIQP",), 1.3, 4),
    Target("dense-lp", "solve", "2,000 × 200", dense_program, ("PIQP", "HiGHS"), 1.5, 5),
    Target("netlib-solve", "solve", "Netlib LPs", partial(netlib, "solve"), ("HiGHS",), 1 / 1.5, 2),
]
