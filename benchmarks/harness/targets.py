"""The speed targets for projection, separation and programs."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from harness import applications, small_calls, workloads
from harness.contests import Contest, Race
from harness.measuring import DATA, Plan, public_files

_QUICK_FILE_BYTES, _QUICK_STRIDE = 60_000, 3

Races = Iterator[tuple[str, Race]]


@dataclass(frozen=True)
class Target:
    """`required` and `goal` are speed-ups over the fastest peer, or counts of product pairs if `in_pairs`."""

    name: str
    job: str
    title: str
    races: Callable[[Plan], Races]  # made one at a time, since together they may not fit in memory
    peers: tuple[str, ...]  # the likeliest winner first, since its time limits the others
    required: float | None
    goal: float | None
    threads: int | None = None  # all cores
    in_pairs: bool = False
    is_set: bool = False  # one ratio of geometric means, and not a row for each problem
    most_slowdown: float = np.inf  # on any one problem of a set
    most_failures: float = np.inf


def projection(name: str, plan: Plan) -> Races:
    yield name, Contest("project", *workloads.projection(**workloads.PROJECTIONS[name], seed=plan.seed))


def batch(plan: Plan) -> Races:
    yield "batch", Contest("project", *workloads.batch(20_000, 60, 20, plan.seed))


def pair(name: str, plan: Plan) -> Races:
    yield f"{name}-pair", Contest("separate", *workloads.pair(**workloads.PAIRS[name], seed=plan.seed))


def model(name: str, n: int, plan: Plan) -> Races:
    yield name, Contest("separate", *workloads.model_pair(n))


def dense_program(plan: Plan) -> Races:
    system, [(c, upper)] = workloads.drift(2000, 200, 1, plan.seed)
    yield "dense-lp", Contest("solve", system._replace(upper=upper), c)


def _chosen(files: dict[str, Path], plan: Plan) -> list[tuple[str, Path]]:
    chosen = [(name, path) for name, path in files.items() if plan.takes(name)]
    if plan.quick:
        return [item for item in chosen if item[1].stat().st_size < _QUICK_FILE_BYTES][::_QUICK_STRIDE]
    return chosen


def public_programs(folder: str, job: str, plan: Plan) -> Races:
    for name, path in _chosen(public_files(folder), plan):
        system, y, c = workloads.from_mps(path, plan.seed)
        other = workloads.moved(system, 10 * y) if job == "separate" else y if job == "project" else c
        yield name, Contest(job, system, other, in_set=True)


def maros_meszaros(plan: Plan) -> Races:
    files = {path.stem: path for path in sorted((DATA / "maros_meszaros").glob("*.mat"))}
    files.pop("VALUES", None)  # not convex
    for name, path in _chosen(files, plan):
        system, Q, c = workloads.from_mat(path)
        yield name, Contest("solve", system, c, Q=Q, in_set=True)


def made(makers: dict[str, Callable[[np.random.Generator], Race]], plan: Plan) -> Races:
    for name, make in makers.items():
        if plan.takes(name) and not (plan.quick and name.endswith("-large")):
            yield name, make(np.random.default_rng(plan.seed))


def _public(folder: str, job: str, title: str, *figures: object, **settings: object) -> Target:
    races = partial(public_programs, folder, job)
    return Target(f"{folder}-{job}", job, title, races, *figures, is_set=True, **settings)


def _families(name: str, job: str, makers: dict, *figures: object, threads: int = 1) -> Target:
    return Target(name, job, "", partial(made, makers), *figures, threads)


def _applications(*names: str) -> dict[str, applications.Maker]:
    return {name: (applications.USUAL | applications.LARGE)[name] for name in names}


_DENSE, _SPARSE, _PIQP, _LINEAR = ("DAQP", "PIQP"), ("Clarabel", "PIQP"), ("PIQP",), ("HiPO", "HiGHS", "GLOP")
_FILTERS = {f"filter-{n}": partial(small_calls.safety_filter, n, m) for n, m in ((2, 5), (6, 20), (12, 50))}
_OWN_LIMITS = {
    "layer-limits": partial(small_calls.output_layer, 10, 20, False),
    "layer-limits-large": partial(small_calls.output_layer, 50, 100, False),
}
_OWN_MATRICES = {"layer-matrix": partial(small_calls.output_layer, 10, 20, True)}
_HULLS = {f"hulls-{count}": partial(small_calls.moving_hulls, count) for count in (16, 200)}

REAL = [
    _public("meszaros", "solve", "Mészáros programs", _LINEAR, 2, 5, 1, most_slowdown=3),
    _public("netlib", "solve", "Netlib programs", _LINEAR, 1.8, 5, 2),
    Target(
        "maros-meszaros",
        "solve",
        "convex quadratic programs",
        maros_meszaros,
        _PIQP,
        1.3,
        4,
        2,
        is_set=True,
        most_failures=6,
    ),
    _public("netlib", "project", "Netlib polyhedra", _PIQP, 2.5, 8, 2, most_slowdown=3),
    _public("meszaros", "project", "Mészáros polyhedra", _PIQP, 2.5, 8, 1, most_slowdown=3),
    _public("netlib", "separate", "Netlib pairs", _PIQP, 2.5, 8, 2),
    _families("applications", "project", applications.USUAL, _PIQP, 1.5, 5),
    _families("large-applications", "project", applications.LARGE, _PIQP, 1.5, 5),
    _families("special", "project", _applications("simplex-large", "simplex-batch"), ("sorting",), 1 / 3, 1),
    _families("special", "project", _applications("capped", "capped-large"), ("Brent's method",), None, None),
    _families("special", "project", _applications("chain", "chain-large"), ("PAVA",), None, None),
    _families("safety-filter", "project", _FILTERS, ("DAQP",), 1 / 2, 1),
    _families("output-layer", "project", _OWN_LIMITS, ("DAQP",), 5, 15, threads=2),
    _families("output-layer", "project", _OWN_MATRICES, ("DAQP",), 3, 15, threads=2),
    _families("moving-hulls", "separate", _HULLS, ("GJK",), 1 / 4, 1),
]

GENERATED = [
    Target(
        "typical", "project", "sparse 5,000 × 20,000", partial(projection, "typical"), _SPARSE, 1000, 3000
    ),
    Target(
        "large", "project", "sparse 20,000 × 100,000", partial(projection, "large"), (), 25, 10, in_pairs=True
    ),
    Target("square", "project", "dense 2,000 × 1,000", partial(projection, "square"), _DENSE, 35, 100),
    Target("wide", "project", "dense 500 × 4,000", partial(projection, "wide"), _DENSE, 120, 500),
    Target("tall", "project", "dense 10,000 × 300", partial(projection, "tall"), _DENSE[::-1], 25, 80),
    Target("batch", "project", "20,000 points, 60 × 20", batch, _DENSE[:1], 10, 25),
    Target("model", "separate", "Model-1,024", partial(model, "model", 1024), _SPARSE[::-1], 2, 10),
    Target(
        "large-model",
        "separate",
        "Model-100,000",
        partial(model, "large-model", 100_000),
        _SPARSE[::-1],
        2,
        10,
    ),
    Target("dense-pair", "separate", "3,000 × 500", partial(pair, "dense"), _PIQP, 9, 40),
    Target("sparse-pair", "separate", "12,000 × 3,000", partial(pair, "sparse"), (), 700, 200, in_pairs=True),
    Target("dense-lp", "solve", "2,000 × 200", dense_program, ("PIQP", "HiGHS"), 1.5, 5),
]
