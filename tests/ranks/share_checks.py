"""Owned vectors, shares of files and results, and checkpoints: `mpiexec -n 3 python share_checks.py NAME...`.

Files go to the folder that FEJER_TEST_FOLDER names.
"""

import ctypes
import os
import pickle
import signal
import threading
import time
from dataclasses import replace
from pathlib import Path

import fejer
import numpy as np
import pytest
import scipy.sparse as sp
from fejer import LinearProgram, Polyhedron
from fejer._ranks.channel import channel_for
from mpi4py import MPI
from mpi_checks import LAST, LAYOUTS, agrees, comm, joined, program, resident_bytes, run_checks
from oracles import planted_program
from slow_fejer import polytope


def folder():
    return Path(os.environ["FEJER_TEST_FOLDER"])


def sparse_rows(m, n, local, first=0, end=None):
    """Rows `first` to `end` of a polyhedron whose entries lie near the diagonal or anywhere, and a point."""
    rows = np.arange(first, m if end is None else end)
    rng = np.random.default_rng(first)
    near = rows[:, None] * n // m + rng.integers(-20, 21, (len(rows), 8))
    columns = near % n if local else rng.integers(0, n, near.shape)
    A = sp.csr_array(
        (rng.normal(size=near.size), columns.ravel(), 8 * np.arange(len(rows) + 1)), (len(rows), n)
    )
    A.sum_duplicates()
    return (A, rng.uniform(0.3, 3, len(rows))), 2 * np.random.default_rng(1).normal(size=n)


def first_order():
    lp, _ = planted_program(0, 12, 6)
    P, y = polytope(3, 2, 3)
    for layout in LAYOUTS:
        assert agrees(fejer.solve, (lp,), "fun", layout=layout, method="pdhg").method == "pdhg"
    agrees(fejer.project, (P, y), "x", (joined(P), y), method="pdhg")
    agrees(fejer.separate, (P, P.translate(-P.A[0] * 9).replace(bounds=(20, 21))), "distance", method="pdhg")
    empty, quadrant = Polyhedron([[1, 1], [-1, -1], [1, 0]], [1, -2, 5]), Polyhedron(-np.eye(2), 0)
    for P, status in ((empty, "infeasible"), (quadrant, "unbounded")):
        lps = LinearProgram([-1, 1], P), LinearProgram([-1, 1], joined(P))
        assert agrees(fejer.solve, lps[:1], "fun", lps[1:], method="pdhg").status == status


def halos_and_grids():
    """Scattered rows move to a grid, and local rows stay. A stack of two takes the same ways."""
    for local in (True, False):
        rows, y = sparse_rows(300, 700, local)
        P = Polyhedron(*rows, bounds=(-3, None))
        J = joined(P)
        assert agrees(fejer.project, (P, y), "x", (J, y), method="sweep").method == "sweep"
        agrees(fejer.pseudoproject, (P, y), "x", (J, y))
        weights = {"weights": np.linspace(1, 2, 1000), "method": "published", "max_iter": 3}
        np.testing.assert_allclose(
            fejer.pseudoproject(J, y, **weights).x, fejer.pseudoproject(P, y, **weights).x
        )
    N = P.replace(bounds=(-5, 5)).translate(np.full(700, -12))
    slab = fejer.separate(J, N, method="sweep", tol=1e-4)
    assert fejer.check(slab, P, N) and slab.width == pytest.approx(fejer.separate(P, N).width, rel=1e-3)


def proofs_of_shares():
    """A callback has the judge weigh whole vectors, and the steps stay the same."""
    rows, y = sparse_rows(60, 90, False)
    J = joined(Polyhedron(*rows, lower=-4, bounds=(-3, np.where(y > 0, 2, np.inf))))
    for job, problem, method in (
        (fejer.project, (J, y), "sweep"),
        (fejer.solve, (LinearProgram(y, J),), "pdhg"),
    ):
        shares, whole = (
            job(*problem, method=method, max_iter=5, callback=look) for look in (None, lambda _: None)
        )
        np.testing.assert_allclose(shares.x, whole.x, atol=1e-12)
        assert shares.residuals == pytest.approx(whole.residuals) and shares.residuals["primal"] > 0


def own_entries():
    P, y = polytope(8, 14, 6, mixed=True)
    P = P.replace(column_names=list("abcdef"))
    for job, problem, given in (
        (fejer.project, (P, y), (joined(P), y)),
        (fejer.solve, (program(P, y),), (program(P, y),)),
    ):
        whole, share = job(*given, comm=comm), job(*given, comm=comm, gather=False)
        assert np.concatenate(comm.allgather(np.arange(6)[share.columns])).tolist() == list(range(6))
        assert np.concatenate(comm.allgather(np.arange(14)[share.rows])).tolist() == list(range(14))
        np.testing.assert_array_equal(share.x, whole.x[share.columns])
        np.testing.assert_array_equal(share.multipliers, whole.multipliers[share.rows])
        np.testing.assert_array_equal(share.gather().bound_multipliers, whole.bound_multipliers)
        value = "fun" if job is fejer.solve else "distance"
        assert getattr(share, value) == pytest.approx(getattr(whole, value))
        assert fejer.check(share, *problem) and fejer.check(share, *given)
        if LAST:
            share.x[-1] += 0.1
        assert not fejer.check(share, *given)
    assert share.column_names == tuple("abcdef")[share.columns]
    with pytest.raises(ValueError, match="lost its ranks"):
        pickle.loads(pickle.dumps(share)).gather()


def shares_of_files():
    P, y = polytope(9, 5, 12, sparse=True, mixed=True)
    lp = program(P.replace(row_names=list("vwxyz")), y).replace(maximize=True, offset=2.0)
    dense = Polyhedron(P.A.toarray(), P.upper, lower=P.lower, bounds=P.bounds)
    for name, problem in (("lp.npz", lp), ("lp.mps.gz", lp), ("dense.npz", dense)):
        with fejer.mpi.together(comm):
            if comm.rank == 0:
                fejer.write(problem, folder() / name)
        found = fejer.mpi.read(folder() / name, comm)
        J, expected = (each if problem is dense else each.polyhedron for each in (found, problem))
        np.testing.assert_array_equal(sp.csr_array(J.A.local).toarray(), P.A.toarray()[J.A.rows])
        assert sum(comm.allgather(J.A.local.shape[0])) == 5 and J.row_names == expected.row_names
        for side in ("lower", "upper", "bounds"):
            np.testing.assert_array_equal(getattr(J, side), getattr(expected, side))
        if problem is lp:
            agrees(fejer.solve, (lp,), "fun", (found,))
    with fejer.mpi.together(comm):
        if comm.rank == 0:
            content = bytearray((folder() / "lp.npz").read_bytes())
            content[content.index(P.A.data[:1].tobytes())] ^= 1
            (folder() / "damaged.npz").write_bytes(content)
            members = dict(np.load(folder() / "lp.npz")) | {"A_indptr": 2**33 * np.arange(6)}
            np.savez(folder() / "vast.npz", **members)
    with pytest.raises(ValueError, match="the limit for one is 1,073,741,824; use more ranks"):
        fejer.mpi.read(folder() / "vast.npz", comm)
    with pytest.raises(ValueError, match="damaged"):
        fejer.mpi.read(folder() / "damaged.npz", comm)
    with pytest.raises(FileNotFoundError):
        fejer.mpi.read(folder() / "absent.mps", comm)


def joined_cloud(points, cap=None, **names):
    """Rank 1 gets no points if there are three ranks or more, and only the last rank's may be sparse."""
    holders = [rank for rank in range(comm.size) if rank != 1 or comm.size < 3]
    parts = dict(zip(holders, np.array_split(np.arange(points.shape[0]), len(holders)), strict=True))
    own = points[parts.get(comm.rank, np.arange(0))]
    return fejer.mpi.join_points(own.toarray() if sp.issparse(own) and not LAST else own, comm, cap, **names)


def joined_points():
    rng = np.random.default_rng(0)
    dense, y, W = rng.normal(size=(1500, 6)), np.arange(6.0), np.linspace(1, 9, 6)
    sparse, box = sp.csr_array(np.where(dense > 0.5, dense, 0)), Polyhedron(np.eye(6), 9, lower=3)
    for points, cap in ((dense, None), (sparse, None), (dense, 0.013), (dense[:2], 0.5)):
        M, J = fejer.Hull(points, cap), joined_cloud(points, cap)
        N, K = fejer.Hull(3 + dense[::2]), joined_cloud(3 + dense[::2])
        assert fejer.check(agrees(fejer.project, (M, y), "distance", (J, y)), J, y)
        slab = agrees(fejer.separate, (M, N), "width", (J, K))
        assert fejer.check(slab, J, K)
        assert not fejer.check(replace(slab, offsets=(slab.offsets[0] - 0.1, slab.offsets[1] - 0.1)), J, K)
    M, J = fejer.Hull(dense), joined_cloud(dense)
    assert agrees(fejer.separate, (M, M), "width", (J, M)).status == "intersecting"
    agrees(fejer.separate, (box, M), "width", (joined(box), J))
    agrees(fejer.project, (M, np.array([y, 0 * y, -y])), "x", (J, np.array([y, 0 * y, -y])))
    for job, other, field in (
        (fejer.project, y, "x"),
        (fejer.separate, N, "width"),
        (fejer.separate, box, "x"),
    ):
        found, expected = (getattr(job(hull, other, metric=W), field) for hull in (J, M))
        np.testing.assert_allclose(found, expected, atol=1e-5)
    separator = fejer.Separator(J, K)
    cold = separator.solve()
    for warm in (separator.solve(), fejer.separate(J, K, start=cold)):
        assert warm.nit < cold.nit and fejer.check(warm, M, N)

    # A run that is cut short has seen only some points, and claims no slab for the rest.
    seen = []
    early = fejer.separate(J, K, max_iter=2, callback=seen.append if LAST else None)
    assert early.status == "iteration_limit" and not any(each.width for each in (early, *seen))
    assert fejer.project(J, y, time_limit=0 if LAST else None).status == "time_limit"

    named = joined_cloud(dense[:, ::-1], column_names=list("fedcba"))
    slab = fejer.separate(fejer.Hull(N.points, column_names=list("abcdef")), named)
    np.testing.assert_allclose(slab.normal, -cold.normal, atol=1e-6)
    for name, hull in (("a.npz", fejer.Hull(sparse, 0.001)), ("b.npz", fejer.Hull(dense[:2])), ("c.csv", M)):
        with fejer.mpi.together(comm):
            if comm.rank == 0:
                fejer.write(hull, folder() / name)
        found = fejer.mpi.read(folder() / name, comm)
        assert sum(comm.allgather(found.points.local.shape[0])) == hull.points.shape[0]
        agrees(fejer.project, (hull, y), "distance", (found, y))
    for words, points, cap in (
        (r"points\[0, 0\] is NaN", [[np.nan if LAST else 0]], None),
        ("empty on every rank", np.empty((0, 2)), None),
        (f"cap must be at least 1/{comm.size}", [[1.0]], 0.1),
    ):
        with pytest.raises(ValueError, match=words):
            fejer.mpi.join_points(points, comm, cap)
    with pytest.raises(fejer.io.FileError, match="let each rank write"):
        fejer.write(J, folder() / "unwritten.csv")


def few_points_travel():
    """Also where a face holds half of them."""
    points = np.random.default_rng(comm.rank).uniform(size=(40_000, 10))
    points[::2, 0] = 1
    J = fejer.mpi.join_points(points, comm)
    for y in (np.full(10, 2.0), np.r_[3, np.full(9, 0.5)]):
        result = fejer.project(J, y)
        sent = result.stats["bytes_sent"]
        assert fejer.check(result, J, y) and 50 * points[0].nbytes < sent < points.nbytes / 50, sent


def failures_between_meetings():
    """PDHG's neighbours wait for a message, not at a meeting, when a rank is interrupted."""
    rows, y = sparse_rows(3000, 3000, True)
    J = joined(Polyhedron(*rows, bounds=(-5, 5)))
    signal.signal(signal.SIGALRM, signal.default_int_handler)
    for _ in range(2):
        with pytest.raises(KeyboardInterrupt), fejer.mpi.together(comm):
            signal.setitimer(signal.ITIMER_REAL, 0.2 if LAST else 0)
            fejer.solve(LinearProgram(y, J), method="pdhg", tol=1e-15)
    late = fejer.solve(LinearProgram(y, J), method="pdhg", time_limit=0 if LAST else None)
    assert late.status == "time_limit"
    assert fejer.check(fejer.project(J, y), J, y)


def two_threads():
    """Only one rank sees the two calls overlap."""
    own, (P, y), errors = comm.Dup(), polytope(0), []

    def intrude():
        try:
            fejer.project(P, y, comm=own)
        except RuntimeError as error:
            errors.append(str(error))

    intruder = threading.Thread(target=intrude)

    def callback(_):
        if LAST and intruder.ident is None:
            intruder.start()
            time.sleep(0.3)

    with pytest.raises(RuntimeError, match="two threads"):
        fejer.project(P, y, comm=own, callback=callback)
    intruder.join() if LAST else intrude()
    assert len(errors) == 1 and "comm.Dup()" in errors[0]
    assert fejer.project(P, y, comm=comm).success


def lopsided_blocks():
    """Only the first blocks have anything to do, so their rank gives some away."""
    n = 64
    A = sp.eye_array(n - 1, n) + 0.5 * sp.eye_array(n - 1, n, k=1)
    P, y = Polyhedron(A.tocsr(), 1), np.where(np.arange(n) < 16, 9.0, -1)
    options = {"method": "published", "blocks": 16, "local_steps": 100, "max_iter": 12}
    lines = []
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("fejer._run.control.write_line", lines.append)
        result = fejer.pseudoproject(P, y, comm=comm, verbose=True, **options)
    np.testing.assert_allclose(result.x, fejer.pseudoproject(P, y, **options).x, atol=1e-9)
    assert any("dealt again" in line for line in comm.bcast(lines))


def ordering_is_put_off():
    """A second rank is no reason to order a matrix that sweeps finish."""
    rows, y = sparse_rows(12_000, 3000, False)
    P = Polyhedron(*rows)
    for options in ({}, {"comm": comm}, {"comm": comm, "callback": lambda _: None}):
        result = fejer.project(P, y, **options)
        assert result.success and result.nit > 150 and "ordering" not in result.stats["seconds"], result


def joined_program_without_a_factor():
    """PDHG is taken unasked, and the user's scaling of the rows does not slow it."""
    (A, upper), y = sparse_rows(3100, 3100, True)
    group, steps = comm.Dup(), []
    channel_for(group).core.set_memory(1e5)
    for scales in (np.full(3100, 0.01), 0.1 ** (2 + np.arange(3100) % 5)):
        own = slice(comm.rank, None, comm.size)
        rows = Polyhedron((sp.diags_array(scales) @ A).tocsr()[own], (scales * upper)[own], bounds=(-1, 1))
        result = fejer.solve(LinearProgram(y, fejer.mpi.join_rows(rows, group)), max_iter=100)
        assert (result.method, result.stats["factorisations"]) == ("pdhg", 0)
        steps.append(result.x)
    np.testing.assert_allclose(*steps, atol=1e-6)


def long_program():
    rows, y = sparse_rows(400, 400, True)
    return LinearProgram(y, Polyhedron(*rows, bounds=(-5, 5)))


def killed():
    """Saves at every chance, and rank 0 is killed soon after the first."""
    lp, path = long_program(), folder() / "run"

    def kill():
        while not path.exists():
            time.sleep(0.001)
        os.kill(os.getpid(), signal.SIGKILL)

    if comm.rank == 0:
        threading.Thread(target=kill, daemon=True).start()
    given = lp.replace(polyhedron=joined(lp.polyhedron))
    fejer.solve(given, method="pdhg", tol=1e-15, checkpoint=path, checkpoint_seconds=0)


def resumed():
    lp, path = long_program(), folder() / "run"
    given = lp.replace(polyhedron=joined(lp.polyhedron))
    first = fejer.solve(given, method="pdhg", max_iter=1, checkpoint=path)
    assert first.fun < fejer.solve(lp, method="pdhg", max_iter=1).fun - 1
    result = fejer.solve(given, method="pdhg", tol=1e-6, checkpoint=path, gather=False)
    assert result.status == "optimal" and fejer.check(result, lp)
    assert result.fun == pytest.approx(fejer.solve(lp).fun, rel=1e-5)
    with pytest.raises(ValueError, match="saved for other data"):
        fejer.solve(given.replace(c=lp.c + 1), checkpoint=path)


def costs_of_a_projection(group, local):
    """The most bytes that a rank sends in a step, and the most memory that it takes beside the input."""
    m, n = 60_000, 160_000
    rows, y = sparse_rows(m, n, local, m * group.rank // group.size, m * (group.rank + 1) // group.size)
    P = fejer.mpi.join_rows(rows, group)
    getattr(ctypes.CDLL(None), "malloc_trim", int)(0)
    Path("/proc/self/clear_refs").write_text("5")
    before = resident_bytes("VmRSS")
    result = fejer.project(P, y, gather=False, tol=1e-4, threads=1)
    assert result.success
    return channel_for(group).core.max(
        [result.stats["bytes_sent"] / result.nit, resident_bytes("VmHWM") - before]
    )


def falling_costs():
    costs = {}
    for size in (8, 4, 2):
        group = comm.Split(0 if comm.rank < size else MPI.UNDEFINED)
        with fejer.mpi.together(comm):
            if group:
                if size == 8:
                    costs_of_a_projection(group, False)  # MPI makes its buffers on first use
                costs[size] = np.r_[costs_of_a_projection(group, True), costs_of_a_projection(group, False)]
    if comm.rank == 0:
        local_bytes, local_memory, scattered_bytes, scattered_memory = np.array(
            [costs[size] for size in (2, 4, 8)]
        ).T
        vector = 8 * 160_000
        # A halo stays the same size. On a grid, two ranks keep half of their traffic to themselves.
        assert (local_bytes < vector / 200).all(), costs
        assert (scattered_bytes < 0.6 * vector).all(), costs
        for falling in (local_memory, scattered_memory, scattered_bytes[1:]):
            assert (falling[1:] < 0.8 * falling[:-1]).all(), costs
        assert local_memory[2] < 5 * vector and scattered_memory[2] < 8 * vector, costs


if __name__ == "__main__":
    run_checks(globals())
