"""Three jobs on all ranks. Run it as `mpiexec -n 4 python examples/across_ranks.py`."""

import fejer
import numpy as np
from mpi4py import MPI

ROWS_PER_RANK, DIM = 200, 500


def report(title: str, result: fejer.Result, *problem: object) -> None:
    holds = bool(fejer.check(result, *problem))  # collective for joined rows, so every rank calls it
    if MPI.COMM_WORLD.rank == 0:
        print(f"{title}\n  {result}\n  proof holds: {holds}")


def main() -> None:
    comm = MPI.COMM_WORLD
    with fejer.mpi.together(comm):  # an error on one rank is raised on all, so that none is left waiting
        own_rows = np.random.default_rng(comm.rank).normal(size=(ROWS_PER_RANK, DIM))
        P, y = fejer.mpi.join_rows(fejer.Polyhedron(own_rows, 1), comm), np.ones(DIM)
        report(
            f"Rank 0's share of the nearest point of {P}", fejer.project(P, y, comm=comm, gather=False), P, y
        )

        M, N = fejer.models.separation(128)
        report("Widest slab, with the rows of both sets dealt out", fejer.separate(M, N, comm=comm), M, N)

        y = np.r_[10_000.0, np.full(M.dim - 1, -10_000.0)]
        result = fejer.pseudoproject(M, y, blocks=32, local_steps=1000, comm=comm)
        report("Subspace sweeps, with the blocks dealt to the ranks", result, M, y)


if __name__ == "__main__":
    main()
