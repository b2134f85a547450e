"""What test_mpi.py runs on every rank: `mpiexec -n 3 python share_checks.py NAME...` runs these too."""

import hashlib
import os
import signal
import sys
import time
import traceback
import warnings
from dataclasses import fields

import fejer
import numpy as np
import pytest
import scipy.sparse as sp
from fejer import LinearProgram, Polyhedron
from mpi4py import MPI
from slow_fejer import polytope

comm = MPI.COMM_WORLD
LAYOUTS = (None, "rows", "columns", "cells")
LAST = comm.rank == comm.size - 1


def same_everywhere(result):
    """Checks every field but the time, bit for bit, and passes the result on."""
    with np.printoptions(threshold=sys.maxsize, floatmode="unique"):
        text = repr(
            [
                getattr(result, field.name)
                for field in fields(result)
                if field.name not in ("seconds", "stats")
            ]
        )
    marks = np.frombuffer(hashlib.sha256(text.encode()).digest()[:8], np.int32).astype(float)
    assert (
        fejer._ranks.channel.channel_for(comm).core.max(np.r_[marks, -marks]) == np.r_[marks, -marks]
    ).all()
    return result


def agrees(job, problem, field, given=None, **options):
    """The job on all ranks, on `given` or else on the problem, against the job on this one."""
    serial = job(*problem, **{name: value for name, value in options.items() if name != "layout"})
    result = same_everywhere(job(*(given or problem), comm=comm, **options))
    assert result.status == serial.status, (result, serial, options)
    assert fejer.check(result, *problem), (result, options)
    np.testing.assert_allclose(getattr(result, field), getattr(serial, field), rtol=1e-6, atol=1e-6)
    return result


def joined(P):
    """Rank 1 gets no rows, if there are three or more."""
    holders = [rank for rank in range(comm.size) if rank != 1 or comm.size < 3]
    parts = dict(zip(holders, np.array_split(np.arange(len(P.upper)), len(holders)), strict=True))
    own = parts.get(comm.rank, np.arange(0))
    local = Polyhedron(P.A[own], P.upper[own], lower=P.lower[own], bounds=P.bounds if LAST else None)
    return fejer.mpi.join_rows(local, comm)


def program(P, y):
    return LinearProgram(y, P & Polyhedron.box(-50, 50, P.dim))


def layouts():
    # Large enough to be factorised densely, and so by shares; then sparse; then fewer rows than ranks.
    problems = [
        polytope(0, 150, 30, mixed=True),
        polytope(1, 30, 150),
        polytope(2, 40, 25, True, True),
        polytope(3, 2, 3),
    ]
    for layout in LAYOUTS:
        for k, (P, y) in enumerate(problems):
            agrees(
                fejer.project, (P, y), "x", layout=layout, method=("newton", "interior", "auto", "sweep")[k]
            )
        P, y = polytope(4, 12, 6, mixed=True)
        agrees(fejer.project, (P, y), "x", layout=layout, method="sweep")
        agrees(fejer.pseudoproject, (P, y), "x", layout=layout)
        agrees(fejer.solve, (program(*problems[0]),), "fun", layout=layout)
        agrees(fejer.separate, (P, polytope(5, 14, 6, True, centre=6.0)[0]), "width", layout=layout)
        agrees(
            fejer.separate,
            (problems[0][0], polytope(6, 150, 30, centre=3.0)[0]),
            "width",
            layout=layout,
            method="interior",
        )


def verdicts():
    empty, quadrant = Polyhedron([[1, 1], [-1, -1], [1, 0]], [1, -2, 5]), Polyhedron(-np.eye(2), 0)
    for wrap in (lambda P: P, joined):
        for job in (fejer.project, fejer.pseudoproject):
            assert agrees(job, (empty, [0, 0]), "distance", (wrap(empty), [0, 0])).status == "infeasible"
            assert (
                agrees(job, (empty, np.eye(2)), "distance", (wrap(empty), np.eye(2))).status == "infeasible"
            )
        lps = LinearProgram([-1, 1], quadrant), LinearProgram([-1, 1], wrap(quadrant))
        assert agrees(fejer.solve, lps[:1], "fun", lps[1:]).status == "unbounded"
        box = Polyhedron.box(-1, 1, 2)
        assert (
            agrees(fejer.separate, (box, quadrant), "width", (box, wrap(quadrant))).status == "intersecting"
        )
        assert (
            agrees(fejer.separate, (box, empty), "distance", (box, wrap(empty)), method="fejer").empty == "N"
        )


def dealt_work():
    P, y = polytope(7, 10, 5)
    for blocks, coupling in ((2, "exchange"), (5, "exchange"), (3, "anchored")):
        options = {
            "blocks": blocks,
            "local_steps": 40,
            "coupling": coupling,
            "max_iter": 6,
            "method": "published",
        }
        serial = fejer.pseudoproject(P, y, **options)
        for given in (P, joined(P)):
            result = same_everywhere(fejer.pseudoproject(given, y, comm=comm, **options))
            assert (result.status, result.rounds) == (serial.status, serial.rounds)
            np.testing.assert_allclose(result.x, serial.x, atol=1e-6)
    agrees(fejer.pseudoproject, (P, y), "x", blocks=4, local_steps=300)
    points = y + np.random.default_rng(0).normal(size=(23, 5))
    cloud = fejer.Hull(np.random.default_rng(1).normal(size=(12, 5)))
    for count in (0, 2, 23):
        agrees(fejer.project, (P, points[:count]), "x")
        agrees(fejer.pseudoproject, (P, points[:count]), "x")
    agrees(fejer.project, (cloud, points), "x")
    agrees(fejer.project, (cloud, y), "x")
    square = Polyhedron(np.vstack([np.eye(5), -np.eye(5)]), 1)
    far = square.translate([9, 1, 0, 0, 3])
    agrees(fejer.separate, (cloud, far), "width")
    agrees(fejer.separate, (square, far), "width", method="alternating", tol=1e-6)
    agrees(fejer.separate, (square, far), "width", method="fejer", tol=1e-4)
    agrees(fejer.separate, (square, far), "width", method="fejer", blocks=3, local_steps=200, tol=1e-4)


def joined_rows():
    for P, y in (polytope(8, 14, 6, mixed=True), polytope(9, 5, 12, sparse=True)):
        J = joined(P)
        for name in ("lower", "upper", "bounds"):
            np.testing.assert_array_equal(getattr(J, name), getattr(P, name))
        for method in ("auto", "newton", "interior"):
            assert fejer.check(agrees(fejer.project, (P, y), "x", (J, y), method=method), J, y)
        agrees(fejer.solve, (program(P, y),), "fun", (program(J, y),))
    agrees(fejer.project, (P, np.array([y, -y])), "x", (J, np.array([y, -y])))
    agrees(fejer.pseudoproject, (P, np.array([y, -y])), "x", (J, np.array([y, -y])))
    assert fejer.project(J, y).distance == pytest.approx(fejer.project(P, y).distance)
    assert J.violation(y) == pytest.approx(P.violation(y)) and not J.contains(y)
    M, shift = polytope(10, 16, 3)[0], np.full(3, 7.0)
    J, N = joined(M), M.translate(shift)
    agrees(fejer.separate, (M, N), "width", (J, J.translate(shift)))
    agrees(fejer.separate, (M, N), "width", (M, joined(N)))
    agrees(fejer.separate, (M, N), "distance", (J, N), method="fejer", tol=1e-3)
    cloud = fejer.Hull(shift + np.eye(3))
    agrees(fejer.separate, (M, cloud), "width", (J, cloud))
    with pytest.raises(ValueError, match="cut by rows"):
        fejer.project(J, shift, comm=comm, layout="cells")
    with pytest.raises(ValueError, match="no rank holds the whole matrix"):
        J & M


def kept_objects():
    P, y = polytope(11, 12, 5)
    projector = fejer.Projector(P, comm=comm)
    # Only one rank shares the matrix with the old set, and one has used the object by itself.
    moved = P.replace(upper=P.upper + 0.1) if LAST else Polyhedron(P.A, P.upper + 0.1)
    for changed in (P, moved, polytope(12, 7, 5)[0]):
        projector.update(changed)
        for point in (y, np.array([y, 2 * y]), -y):
            np.testing.assert_allclose(projector.project(point).x, fejer.project(changed, point).x, atol=1e-6)
        if LAST:
            assert projector.project(3 * y, comm=MPI.COMM_SELF).success
    lp = program(P, y)
    programs = [lp.replace(upper=P.upper + 0.05 * k, c=y + 0.3 * k) for k in range(4)]
    expected = [fejer.solve(each).fun for each in programs]
    for layout in LAYOUTS:
        found = [
            same_everywhere(each).fun for each in fejer.NSLP(lp, comm=comm, layout=layout).track(programs)
        ]
        assert found == pytest.approx(expected)
    on_joined = [each.replace(polyhedron=joined(each.polyhedron)) for each in programs]
    assert [each.fun for each in fejer.NSLP(on_joined[0]).track(on_joined)] == pytest.approx(expected)
    model = fejer.models.linear_program(3)
    assert fejer.NSLP(model, comm=comm).solve(method="cross").fun == pytest.approx(900)
    assert same_everywhere(fejer.NSLP(model, comm=comm).quest()).status == "feasible"


def failures():
    P, y = polytope(13, 12, 5)
    N, lp, culprit = P.translate(np.full(5, 9.0)), program(P, y), "" if LAST else f"rank {comm.size - 1}: "
    spoilt = np.where(np.arange(5) == 3, np.nan, y) if LAST else y
    with pytest.raises(ValueError, match=rf"^{culprit}A\[0, 3\] is NaN"):
        fejer.mpi.join_rows(([spoilt], 1), comm)
    with pytest.raises(ValueError, match=rf"^{culprit}A\[0, 3\] is NaN"), fejer.mpi.together(comm):
        fejer.project(fejer.mpi.join_rows(Polyhedron([spoilt], 1), comm), y, comm=comm)
    for whole, name in [(joined(P), "unwritten.mps"), (program(joined(P), y), "unwritten.npz")]:
        with pytest.raises(fejer.io.FileError, match="let each rank write"):
            fejer.write(whole, name)
    with pytest.raises(ValueError, match=rf"^{culprit}y\[3\] is NaN"):
        fejer.project(P, spoilt, comm=comm)
    with pytest.raises(TypeError, match=f"^{culprit}lp must be"):
        fejer.NSLP(P if LAST else lp, comm=comm)

    def raising(error):
        def callback(_):
            raise error

        return callback if LAST else None

    projector = fejer.Projector(P, comm=comm)
    jobs = [
        lambda **options: projector.project(y, **options),
        lambda **options: projector.project(np.tile(y, (3 * comm.size, 1)), **options),
        lambda **options: fejer.pseudoproject(P, y, blocks=2, comm=comm, **options),
        lambda **options: fejer.separate(P, N, comm=comm, **options),
        lambda **options: fejer.separate(P, N, method="fejer", comm=comm, **options),
        lambda **options: fejer.solve(lp, comm=comm, **options),
        lambda **options: fejer.NSLP(lp, comm=comm).solve(method="cross", **options),
    ]
    for job in jobs:
        with pytest.raises(ZeroDivisionError, match=f"^{culprit}oh dear"):
            job(callback=raising(ZeroDivisionError("oh dear")))
        assert job(time_limit=0 if LAST else None).status == "time_limit"
        assert job(callback=raising(StopIteration()), threads=1).status == "stopped"
    cloud = fejer.Hull(np.random.default_rng(0).normal(size=(50, 5)))
    assert fejer.project(cloud, 9 + y, comm=comm, time_limit=0 if LAST else None).status == "time_limit"
    assert projector.project(y).distance == pytest.approx(fejer.project(P, y).distance)
    assert projector.project(-y, max_iter=1 if LAST else None, method="sweep").nit == 1

    # The interrupt comes inside a long round, and for a separation inside one group of ranks.
    crawl = {"method": "published", "blocks": 5, "local_steps": 10**7, "relaxation": 1e-6, "comm": comm}
    signal.signal(signal.SIGALRM, signal.default_int_handler)
    for job in (lambda: fejer.pseudoproject(P, y, **crawl), lambda: fejer.separate(P, N, **crawl)):
        with pytest.raises(KeyboardInterrupt), fejer.mpi.together(comm):
            signal.setitimer(signal.ITIMER_REAL, 0.1 if LAST else 0)
            job()
    if comm.size == 1:
        return
    for words, job in {
        "y differs": lambda: fejer.project(P, y + LAST, comm=comm),
        "the matrix of the set differs": lambda: fejer.project(P.replace(A=P.A + LAST), y, comm=comm),
        "a limit or bound of N differs": lambda: fejer.separate(P, N if LAST else P, comm=comm),
        "the objective differs": lambda: fejer.solve(lp.replace(maximize=LAST), comm=comm),
        "tol differs": lambda: fejer.solve(lp, comm=comm, tol=1e-6 if LAST else 1e-7),
        "the dimension of local differs": lambda: fejer.mpi.join_rows((np.ones((1, 2 + LAST)), 1), comm),
    }.items():
        with pytest.raises(ValueError, match=words):
            job()
    with pytest.raises(RuntimeError, match="out of step"):
        fejer.project(P, y, comm=comm) if LAST else fejer.solve(lp, comm=comm)
    agrees(fejer.project, (P, y), "x")


def threads():
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    assert fejer._ranks.channel.channel_for(comm).threads <= max(1, cores // comm.size)
    for P, y in (polytope(14, 600, 150), polytope(15, 900, 1200, sparse=True, mixed=True)):
        agrees(fejer.project, (P, y), "distance", method="interior", threads=2 + LAST)
    # A rank that is slow to come makes the others run out of time inside a factorisation.
    slow = (lambda _: time.sleep(0.02)) if LAST else None
    assert (
        fejer.project(
            P, y, method="interior", comm=comm, callback=slow, time_limit=None if LAST else 0.05
        ).status
        == "time_limit"
    )


def large_joined_rows():
    """Too large for a dense factor. They are copied for a sparse one, or conjugate gradients stand in."""
    channel, sent = fejer._ranks.channel.channel_for(comm), []
    rng, n = np.random.default_rng(0), 3100
    A = sp.eye_array(n) + 0.3 * sp.eye_array(n, k=1) + 0.2 * sp.eye_array(n, k=-70, format="csr")
    for rows in (A, sp.vstack([A, A.tocsr()[::100]])):  # the form on the rows, and the form on the columns
        P, y = Polyhedron(rows.tocsr(), 1), 9 + rng.normal(size=n)
        for memory in (1e5, 1e9):
            channel.core.set_memory(memory)
            result = agrees(fejer.project, (P, y), "distance", (joined(P), y), method="newton")
            sent.append(result.stats["bytes_sent"])
        assert sent[-1] < sent[-2] / 3


def resident_bytes(name):
    with open("/proc/self/status") as status:
        return next(1024 * int(line.split()[1]) for line in status if line.startswith(name))


def memory():
    """The peak of a whole solve, beside the rows that the caller made."""
    rows, n = 500, 8000
    fejer.project(joined(polytope(0)[0]), np.ones(8))
    A = np.random.default_rng(comm.rank).normal(size=(rows, n))
    before = resident_bytes("VmRSS")
    P = fejer.mpi.join_rows(Polyhedron(A, -1), comm)
    assert fejer.project(P, np.zeros(n), comm=comm).status == "optimal"
    share = (resident_bytes("VmHWM") - before) / (8 * rows * n * comm.size)
    assert 0.9 < share * comm.size < 1.3, share
    assert P.A.shape == (rows * comm.size, n) and P.A.local.shape == (rows, n)


def run_checks(checks):
    warnings.simplefilter("error")
    warnings.filterwarnings("ignore", "fejer was built without OpenMP")
    try:
        for name in sys.argv[1:]:
            checks.get(name, globals().get(name))()
            print(f"passed {name} on rank {comm.rank}", flush=True)
    except BaseException:
        traceback.print_exc()
        sys.stderr.flush()
        comm.Abort(1)
