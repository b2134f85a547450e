"""Counts proven verdicts on the Netlib, Kennington, Mészáros and infeasible sets, and names each failure."""

import argparse
import csv
import json
import math
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import fejer
import numpy as np
import scipy.sparse as sp
from harness import peers, standard
from harness.contests import Contest
from harness.measuring import DATA, duration, print_table, public_files, timed
from harness.rivals import AGREEMENT, Rivals
from harness.workloads import System

_QUICK_FILES = 4
_NEWTON_SHARE = 1 / 6  # of the limit: method="newton" is listed, not required, and often needs all it gets
_PEER_SHARE = 1 / 6
_LONGEST_CONFLICT_SECONDS = 120


@dataclass(frozen=True)
class Problem:
    lp: fejer.LinearProgram
    y: np.ndarray
    optimum: float | None
    seed: int
    limit: float
    rivals: Rivals

    @property
    def P(self) -> fejer.Polyhedron:
        return self.lp.polyhedron


# A trial gives our seconds and what went wrong, if anything. A false claim begins with WRONG.
Verdict = tuple[float, str]


def system_of(P: fejer.Polyhedron) -> System:
    return System(sp.csr_matrix(P.A), P.lower, P.upper, *P.bounds)


def fault_of(result: Any, problem: tuple[Any, ...], expected: str) -> str:
    if result.status in ("stalled", "time_limit"):
        return str(result.status)
    if not fejer.check(result, *problem):
        return f"WRONG: {result.status} without a proof"
    if result.status == expected:
        return ""
    return "feasible within the tolerance" if expected == "infeasible" else f"WRONG: {result.status}"


def missed(error: float) -> str:
    return "" if error <= 1 else f"WRONG: {error:.2g} times its allowance"


def projected(problem: Problem) -> Verdict:
    result = fejer.project(problem.P, problem.y, time_limit=problem.limit)
    error = standard.projection_error(system_of(problem.P), problem.y, result.x, result.multipliers)
    return result.seconds, fault_of(result, (problem.P, problem.y), "optimal") or missed(error)


def agrees_with_piqp(problem: Problem) -> Verdict:
    """A point of PIQP's that is feasible but further away leaves our proof standing."""
    result = fejer.project(problem.P, problem.y, time_limit=problem.limit)
    if not result.success:
        return result.seconds, str(result.status)
    contest = Contest("project", system_of(problem.P), problem.y)
    theirs = problem.rivals.outcome(contest, "PIQP", result.distance, _PEER_SHARE * problem.limit)
    if theirs.remark != "wrong":
        return result.seconds, theirs.remark and f"PIQP {theirs.remark}"
    difference = theirs.value / result.distance - 1
    return result.seconds, f"PIQP {'further' if difference > 0 else 'NEARER'} by {abs(difference):.0e}"


def shuffled(problem: Problem) -> Verdict:
    P, rng = problem.P, np.random.default_rng(problem.seed + 1)
    rows, columns = rng.permutation(len(P.upper)), rng.permutation(P.dim)
    scales = 10 ** rng.uniform(-3, 3, len(rows))
    Q = fejer.Polyhedron(
        sp.diags_array(scales) @ P.A[rows][:, columns],
        scales * P.upper[rows],
        lower=scales * P.lower[rows],
        bounds=(P.bounds[0][columns], P.bounds[1][columns]),
    )
    result = fejer.project(Q, problem.y[columns], time_limit=problem.limit)
    fault = fault_of(result, (Q, problem.y[columns]), "optimal")
    if not fault:
        plain = fejer.project(P, problem.y, time_limit=problem.limit)
        if plain.success and not math.isclose(plain.distance, result.distance, rel_tol=AGREEMENT):
            fault = f"WRONG: distance {result.distance:.9g}, but {plain.distance:.9g} unshuffled"
    return result.seconds, fault


def separated_by_command(problem: Problem) -> Verdict:
    """The printed slab is checked here again, against the sets as they were before they were saved."""
    M, N = problem.P, problem.P.translate(10 * problem.y)
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, name) for name in ("M.mps", "N.mps")]
        for P, path in zip((M, N), paths, strict=True):
            fejer.write(problem.lp.replace(polyhedron=P), path)
        command = [
            sys.executable,
            "-m",
            "fejer",
            "separate",
            *paths,
            "--json",
            f"--time-limit={problem.limit}",
        ]
        seconds, run = timed(lambda: subprocess.run(command, capture_output=True, text=True))
    if run.returncode not in (0, 1):
        return seconds, f"exit status {run.returncode}"
    printed = json.loads(run.stdout)
    status = fejer.Status(printed["status"])
    if not printed["success"]:
        return seconds, "WRONG: infeasible" if status == "infeasible" else str(status)
    fields = {name: printed[name] for name in ("message", "method", "nit", "seconds", "distance", "width")}
    fields |= {name: np.array(printed[name], float) for name in ("x", "y", "normal", "offsets")}
    fields |= {name: tuple(map(np.array, printed[name])) for name in ("multipliers", "bound_multipliers")}
    return seconds, fault_of(fejer.SeparationResult(status=status, **fields), (M, N), status)


def solved(problem: Problem, method: str = "auto") -> Verdict:
    limit = problem.limit * (_NEWTON_SHARE if method == "newton" else 1)
    result = fejer.solve(problem.lp, method=method, time_limit=limit)
    if problem.optimum is None:
        return result.seconds, fault_of(result, (problem.lp,), "infeasible")
    cost = -problem.lp.c if problem.lp.maximize else problem.lp.c
    error = standard.program_error(system_of(problem.P), cost, result.x, result.multipliers)
    fault = fault_of(result, (problem.lp,), "optimal") or missed(error)
    if not fault and not math.isclose(result.fun, problem.optimum, rel_tol=AGREEMENT, abs_tol=standard.TOL):
        fault = f"WRONG: {result.fun:.9g}, but {problem.optimum:.9g} is listed"
    return result.seconds, fault or "no vertex" * (method != "newton" and result.basis is None)


def proven_empty(problem: Problem) -> Verdict:
    result = fejer.project(problem.P, problem.y, time_limit=problem.limit)
    return result.seconds, fault_of(result, (problem.P, problem.y), "infeasible")


def highs_says(P: fejer.Polyhedron) -> str:
    used = np.isfinite(P.lower) | np.isfinite(P.upper)
    return peers.highs_feasibility(System(sp.csr_matrix(P.A)[used], P.lower[used], P.upper[used], *P.bounds))


def highs_objection(conflict: fejer.Polyhedron, members: tuple[fejer.Limit, ...]) -> str:
    if (said := highs_says(conflict)) != "empty":
        return f"HiGHS calls the conflict {said}"
    for member in members:
        lower, upper, lo, hi = (side.copy() for side in (conflict.lower, conflict.upper, *conflict.bounds))
        sides = (lower, upper) if member.kind == "row" else (lo, hi)
        sides[member.side == "upper"][member.index] = math.inf if member.side == "upper" else -math.inf
        if (said := highs_says(conflict.replace(lower=lower, upper=upper, bounds=(lo, hi)))) != "feasible":
            return f"HiGHS calls it {said} without {member.kind} {member.name}"
    return ""


def explained(problem: Problem) -> Verdict:
    result = fejer.explain(problem.P, time_limit=problem.limit)
    if not result.irreducible:
        return result.seconds, "not proven irreducible" if result.members else str(result.status)
    said = problem.rivals.child.call(
        highs_objection, result.polyhedron, result.members, limit=_LONGEST_CONFLICT_SECONDS
    )
    return result.seconds, "HiGHS is late" if said is None else said


def repaired(problem: Problem) -> Verdict:
    result = fejer.repair(problem.P, time_limit=problem.limit)
    if result.polyhedron is None:
        return result.seconds, str(result.status)
    said = problem.rivals.child.call(highs_says, result.polyhedron, limit=problem.limit) or "late"
    if said != "feasible":
        return result.seconds, f"HiGHS: {said}"
    mended = problem.lp.replace(polyhedron=result.polyhedron)
    again = fejer.solve(mended, time_limit=problem.limit)
    is_solved = again.status in ("optimal", "unbounded") and fejer.check(again, mended)
    return result.seconds, fault_of(result, (problem.P,), "optimal") or (
        "" if is_solved else f"then {again.status}"
    )


def projected_after_repair(problem: Problem) -> Verdict:
    """A least repair leaves a set with no interior, whose multipliers may be vast."""
    P = fejer.repair(problem.P, time_limit=problem.limit).polyhedron
    result = fejer.project(P, problem.y, time_limit=problem.limit)
    return result.seconds, fault_of(result, (P, problem.y), "optimal")


# The name of each count, its folder, its trial, the seconds allowed and the count required.
COUNTS: list[tuple[str, str, Callable[[Problem], Verdict], float, int | None]] = [
    ("project", "netlib", projected, 30, 98),
    ("piqp", "netlib", agrees_with_piqp, 30, None),
    ("shuffled", "netlib", shuffled, 30, 98),
    ("pairs", "netlib", separated_by_command, 60, 90),
    ("solve", "netlib", solved, 60, 96),
    ("simplex", "netlib", partial(solved, method="simplex"), 60, 95),
    ("newton", "netlib", partial(solved, method="newton"), 60, None),
    ("project", "kennington", projected, 60, 7),
    ("piqp", "kennington", agrees_with_piqp, 60, None),
    ("solve", "kennington", solved, 60, 7),
    ("project", "meszaros", projected, 60, None),
    ("solve", "meszaros", solved, 60, None),
    ("project", "infeasible", proven_empty, 60, 28),
    ("solve", "infeasible", solved, 60, 28),
    ("explain", "infeasible", explained, 60, 25),
    ("repair", "infeasible", repaired, 60, 25),
    ("repaired", "infeasible", projected_after_repair, 60, None),
]
FOLDERS = ("netlib", "kennington", "meszaros", "infeasible")
TITLES = {
    "project": "projection",
    "piqp": "distance agrees with PIQP's",
    "shuffled": "projection, shuffled and rescaled",
    "pairs": "`fejer separate` beside a moved copy",
    "solve": "linear program, to a vertex",
    "simplex": 'linear program, `method="simplex"` alone',
    "newton": 'linear program, `method="newton"` alone',
    "explain": "conflict, confirmed irreducible by HiGHS",
    "repair": "least repair, confirmed feasible by HiGHS, and then solved",
    "repaired": "projection onto the repaired set",
}


def listed_optima(folder: str) -> dict[str, float]:
    if folder == "infeasible":
        return {}
    with open(DATA / folder / "optima.csv", newline="") as file:
        return {row["name"]: float(row.get("optimum") or row["least_cx"]) for row in csv.DictReader(file)}


def chosen_files(folder: str, quick: bool, names: Collection[str]) -> dict[str, Path]:
    files = {name: path for name, path in public_files(folder).items() if not names or name in names}
    smallest = sorted(files, key=lambda name: files[name].stat().st_size)
    return (
        {name: files[name] for name in smallest[: 1 if folder == "kennington" else _QUICK_FILES]}
        if quick
        else files
    )


def rows(
    quick: bool, seed: int, only: Collection[str], names: Collection[str], limit: float
) -> Iterator[list[str]]:
    counts, folders = (set(only) & set(group) or set(group) for group in (TITLES, FOLDERS))
    with Rivals() as rivals:
        for count, folder, trial, seconds, required in COUNTS:
            files = chosen_files(folder, quick, names)
            if count not in counts or folder not in folders or not files:
                continue
            optima, verdicts = listed_optima(folder), {}
            for name, path in files.items():
                with warnings.catch_warnings(action="ignore"):
                    lp = fejer.read(path)
                if folder == "meszaros":  # listed as the least c·x alone
                    lp = lp.replace(maximize=False, offset=0.0)
                y = np.random.default_rng(seed).uniform(-1, 1, lp.dim)
                verdicts[name] = trial(Problem(lp, y, optima.get(name), seed, min(seconds, limit), rivals))
            faults = [f"{name} ({fault})" for name, (_, fault) in verdicts.items() if fault]
            slowest = max(verdicts, key=verdicts.__getitem__)
            whole = len(files) == len(public_files(folder))
            yield [
                folder,
                TITLES[count],
                f"{len(files) - len(faults)} of {len(files)}",
                str(required) if required and whole else "",
                str(sum("WRONG" in fault for fault in faults)),
                duration(sum(seconds for seconds, _ in verdicts.values())),
                f"{slowest} {duration(verdicts[slowest][0])}",
                ", ".join(faults),
            ]


def main(
    quick: bool = False,
    seed: int = 0,
    only: Collection[str] = (),
    names: Collection[str] = (),
    limit: float = math.inf,
) -> None:
    if not DATA.is_dir():
        print("The public problem sets are absent; set FEJER_DATA to their folder.")
        return
    header = ("Set", "Job", "Proven", "Required", "Wrong", "Time in all", "Slowest", "The others")
    print_table("Proven verdicts", header, rows(quick, seed, only, names, limit))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="the smallest few of each set")
    parser.add_argument("--seed", type=int, default=0)
    groups = [*TITLES, *FOLDERS]
    parser.add_argument("--only", nargs="+", default=(), choices=groups, help="these counts, on these sets")
    parser.add_argument(
        "--names", nargs="+", default=(), metavar="NAME", help="these problems, such as afiro"
    )
    parser.add_argument("--limit", type=float, default=math.inf, help="lowers the seconds allowed for each")
    main(**vars(parser.parse_args()))
