"""Quadratic programs, metrics and stacks on real ranks. test_quadratic_ranks.py launches this."""

import fejer
import numpy as np
import pytest
from mpi4py import MPI
from quadratics import mean_variance, planted_quadratic

comm, rng = MPI.COMM_WORLD, np.random.default_rng(0)

for own_matrices in (False, True):
    stack = fejer.Polyhedra(
        rng.normal(size=(300, 8, 4) if own_matrices else (8, 4)), 0.7 + rng.normal(size=(300, 8))
    )
    Y = rng.normal(size=(300, 4))
    alone, together = fejer.project(stack, Y), fejer.project(stack, Y, comm=comm)
    assert together.statuses == alone.statuses and "infeasible" in alone.statuses
    assert np.array_equal(together.x, alone.x, equal_nan=True)
    assert fejer.check(together, stack, Y)
with pytest.raises(ValueError, match="a member of the stack"):
    fejer.project(stack.replace(upper=stack.upper + comm.rank), Y, comm=comm)

for kind in ("diagonal", "partly flat", "singular"):
    qp, x = planted_quadratic(1, 60, 170, kind, sparse=True)
    assert fejer.check(fejer.solve(qp, comm=comm), qp)
    assert fejer.check(fejer.project(qp, x + 1, metric=qp.Q, comm=comm), qp, x + 1)
    with pytest.raises(ValueError, match="Q"):
        fejer.solve(qp.replace(Q=(1 + comm.rank) * qp.Q), comm=comm)
    with pytest.raises(ValueError, match="metric"):
        fejer.project(qp, x, metric=(1 + comm.rank) * qp.Q, comm=comm)

M, N = fejer.Polyhedron([[1, 1]], 0), fejer.Polyhedron([[1, 1]], lower=1)
assert fejer.check(fejer.separate(M, N, metric=[[2, 1], [1, 5]], comm=comm), M, N)
programs = list(mean_variance(30, 4))
for qp, result in zip(programs, fejer.NSLP(programs[0], comm=comm).track(programs), strict=True):
    assert fejer.check(result, qp)
print("passed")
