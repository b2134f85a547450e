"""Pseudoprojection against SupPy's extrapolated Landweber method, and two ranks against one."""

import argparse
import json

import fejer
import numpy as np
import scipy.sparse as sp
from harness import workloads
from harness.launching import on_ranks
from harness.measuring import fastest, settle
from harness.workloads import System

ACCURACY = 1e-6  # the distance to the worst row, for us and for the peer


def pyramid(n: int) -> tuple[fejer.Polyhedron, np.ndarray]:
    """M of Model-n, and a point below its corner at the origin. The papers do not give their start."""
    return fejer.models.separation(n)[0], np.r_[10_000.0, np.full(n - 1, -10_000.0)]


def worst_distance(system: System, x: np.ndarray) -> float:
    return float(((system.A @ x - system.upper) / workloads.row_norms(system.A)).max())


def landweber(system: System, y: np.ndarray, repeats: int) -> tuple[float, np.ndarray] | None:
    """SupPy's steps alone, as many as an untimed run needed, so that it pays for no stopping test."""
    try:
        from suppy.feasibility import ExtrapolatedLandweberHalfspace as Method
    except ImportError:
        return None
    A = sp.csr_array(system.A) if sp.issparse(system.A) else system.A  # the form that it takes without a copy
    method, x, steps = Method(A, system.upper), y.copy(), 0
    while worst_distance(system, x) > ACCURACY and steps < 10_000:
        x, steps = method.project(x), steps + 1

    def run() -> np.ndarray:
        method, x = Method(A, system.upper), y.copy()
        for _ in range(steps):
            x = method.project(x)
        return x

    return fastest(run, repeats)


def against_suppy(seed: int, repeats: int) -> None:
    print("| Problem | fejer, ms | Steps | SupPy, ms | Ratio | Distance over the least, fejer | SupPy |")
    print("|---|--:|--:|--:|--:|--:|--:|")
    for name in ("square", "typical"):
        system, y = workloads.projection(**workloads.PROJECTIONS[name] | {"equal": 0.0}, seed=seed)

        def ours(system: System = system, y: np.ndarray = y) -> fejer.PseudoprojectionResult:
            return fejer.pseudoproject(fejer.Polyhedron(system.A, system.upper), y, tol=ACCURACY)

        settle()
        seconds, result = fastest(ours, repeats)
        P = fejer.Polyhedron(system.A, system.upper)
        if not fejer.check(result, P, y) or worst_distance(system, result.x) > ACCURACY:
            raise RuntimeError(f"the pseudoprojection on {name} is outside the set")
        least, peer = fejer.project(P, y).distance, landweber(system, y, repeats)
        theirs = [""] * 3
        if peer is not None and worst_distance(system, peer[1]) <= ACCURACY:
            theirs = [
                f"{1e3 * peer[0]:.1f}",
                f"{peer[0] / seconds:.1f}×",
                f"{np.linalg.norm(peer[1] - y) / least:.3f}",
            ]
        cells = [
            name,
            f"{1e3 * seconds:.1f}",
            str(result.rounds),
            *theirs[:2],
            f"{result.distance / least:.3f}",
            theirs[2],
        ]
        print(f"| {' | '.join(cells)} |", flush=True)


def time_sweeps(repeats: int, tol: float) -> None:
    """Runs on every rank."""
    from mpi4py import MPI

    (P, y), comm = pyramid(1536), MPI.COMM_WORLD
    options = {
        "method": "published",
        "blocks": 256,
        "local_steps": 1000,
        "threads": 1,
        "comm": comm,
        "tol": tol,
    }
    comm.Barrier()
    seconds, result = fastest(lambda: fejer.pseudoproject(P, y, **options), repeats)
    if not fejer.check(result, P, y):
        raise RuntimeError("the subspace sweeps did not land")
    if comm.rank == 0:
        print(json.dumps([seconds, result.rounds]))


def two_ranks(quick: bool) -> None:
    runs = [on_ranks(ranks, "suites.pseudoprojection", "--worker", *["--quick"] * quick) for ranks in (1, 2)]
    if None in runs:
        print("Two ranks against one: skipped, since MPI is absent.")
        return
    (one, rounds), (two, _) = runs
    print("| Subspace sweeps, a thread a rank | Rounds | One rank, s | Two ranks, s | Ratio |")
    print("|---|--:|--:|--:|--:|")
    print(f"| Model-1,536, r = 256, s = 1,000 | {rounds} | {one:.2f} | {two:.2f} | {one / two:.2f}× |")


def main(quick: bool = False, seed: int = 0) -> None:
    against_suppy(seed, 3 if quick else 9)
    print()
    two_ranks(quick)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--worker", action="store_true", help=argparse.SUPPRESS)
    args = parser.parse_args()
    if args.worker:
        time_sweeps(*((1, 1e-2) if args.quick else (3, 1e-8)))
    else:
        main(args.quick, args.seed)
