"""The process around us: its floating-point mode, its BLAS, its cores and its forks."""

import ctypes.util
import os
import shutil
import subprocess
import sys
import textwrap

import fejer
import pytest
from fejer import _cores
from fejer.cli import main

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="looks at Linux's threads and libraries")
CORES = len(os.sched_getaffinity(0)) if sys.platform == "linux" else 1
needs_threads = pytest.mark.skipif(CORES < 2 or not _cores.HAS_OPENMP, reason="needs two cores and OpenMP")

PREAMBLE = """
import ctypes, os, signal, sys, threading
import numpy as np

def multiply(n, threads=1):
    from fejer._core import factor
    from fejer._core.parallel import Monitor
    monitor = Monitor(np.inf, 1, threads, None, 0.0, None)
    return factor.add_outer_products(monitor, np.ones((n, n)), n, 1.0, np.zeros((n, n)))

def dense_solve(threads):
    import fejer
    rng = np.random.default_rng(0)
    P = fejer.Polyhedron(rng.normal(size=(500, 450)), 1)
    return fejer.project(P, 9 * rng.normal(size=450), method="interior", max_iter=2, threads=threads)

def parked_in_a_factorisation(threads):
    import fejer, functools
    rng = np.random.default_rng(0)
    projector = fejer.Projector(fejer.Polyhedron(rng.normal(size=(500, 450)), 1), threads=threads)
    call = functools.partial(projector.project, 9 * rng.normal(size=450), method="interior")
    while not call(time_limit=0).stats["factorisations"]:
        pass
    call(time_limit=0)
    assert threading.active_count() == 2
    return call
"""


def printed_by(code, **environment):
    inherited = {name: value for name, value in os.environ.items() if not name.endswith("_NUM_THREADS")}
    command = [sys.executable, "-c", PREAMBLE + textwrap.dedent(code)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120, env=inherited | environment)
    assert done.returncode == 0, done.stderr
    return done.stdout.split()


@needs_threads
def test_the_users_blas_keeps_its_subnormals():
    assert printed_by("""
        dense_solve(2)
        assert "fejer._blas" in sys.modules
        from scipy.linalg.blas import dgemm
        print(np.count_nonzero(dgemm(1.0, 1e-160 * np.eye(400), np.full((400, 400), 1e-150)) == 0))
    """) == ["0"]


@needs_threads
def test_the_openmp_pool_keeps_its_subnormals():
    """The products are too small to share out, so the first team starts inside a factorisation."""
    assert printed_by("""
        import fejer
        from fejer import _core
        rng = np.random.default_rng(0)
        P = fejer.Polyhedron(rng.normal(size=(170, 170)), -1)
        fejer.project(P, np.zeros(170), method="interior", threads=2)
        runtime, tiny, seen = ctypes.CDLL(_core.__file__), 1e-160, []
        if hasattr(runtime, "GOMP_parallel"):
            body = ctypes.CFUNCTYPE(None, ctypes.c_void_p)(lambda _: seen.append(tiny * 1e-150))
            runtime.GOMP_parallel(body, None, 2, 0)
        print(seen.count(0))
    """) == ["0"]


def test_a_solve_never_shows_in_the_users_count_of_blas_threads():
    pytest.importorskip("threadpoolctl")
    assert printed_by("""
        import scipy.linalg, threadpoolctl
        blas = threadpoolctl.ThreadpoolController().select(user_api="blas")
        blas.limit(limits=3)
        worker, seen = threading.Thread(target=lambda: [multiply(700) for _ in range(15)]), set()
        worker.start()
        while worker.is_alive():
            worker.join(0.002)
            seen |= {library.num_threads for library in blas.lib_controllers}
            with blas.limit(limits=2):
                worker.join(0.001)
        print(*seen | {library.num_threads for library in blas.lib_controllers})
    """) == ["3"]


# Stands in for a BLAS with a count of threads, and records the count under which it was last called.
STAND_IN = """
int threads = 8, seen = 0;
void dgemm(void) { seen = threads; }
void dsyrk(void) { seen = threads; }
"""
CONTROLS = {
    "mkl": "int MKL_Set_Num_Threads_Local(int n) { int before = threads; threads = n; return before; }",
    "flexiblas": "int flexiblas_get_num_threads(void) { return threads; }"
    "void flexiblas_set_num_threads(int n) { threads = n; }",
}


@pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")
@pytest.mark.parametrize("kind", CONTROLS)
def test_another_blas_runs_on_one_thread_and_gets_its_count_back(kind, tmp_path):
    (tmp_path / "blas.c").write_text(STAND_IN + CONTROLS[kind])
    subprocess.run(["cc", "-shared", "-fPIC", "blas.c", "-o", "blas.so"], cwd=tmp_path, check=True)
    assert printed_by(f"""
        from fejer import _blas
        library, signature = ctypes.CDLL({str(tmp_path / "blas.so")!r}), b"void (char *, char *, int *)"
        capsule = ctypes.pythonapi.PyCapsule_New
        capsule.restype = ctypes.py_object
        capsule.argtypes = [ctypes.c_void_p, ctypes.c_char_p, ctypes.c_void_p]
        _blas.capsules = lambda: tuple(capsule(f, signature, None) for f in (library.dgemm, library.dsyrk))
        multiply(500)
        seen, threads = (ctypes.c_int.in_dll(library, name) for name in ("seen", "threads"))
        print(seen.value, threads.value)
        call, counts, seen.value = parked_in_a_factorisation(1), set(), 0
        for _ in range(40):
            call(time_limit=0)
            counts.add(threads.value)
        print(seen.value, *counts)
    """) == ["1", "8", "1", "8"]


@pytest.mark.parametrize("threads", [1, pytest.param(2, marks=needs_threads)])
def test_a_parked_solve_sleeps_and_leaves_the_process_as_it_was(threads):
    """It is still parked when the interpreter exits."""
    assert printed_by(
        f"""
        import pathlib, time
        call, tiny = parked_in_a_factorisation({threads}), 1e-160
        def others_sleep():
            tasks = set(os.listdir("/proc/self/task")) - {{str(os.getpid())}}
            stats = (pathlib.Path("/proc/self/task", task, "stat").read_text() for task in tasks)
            return all(line.rpartition(")")[2].split()[0] == "S" for line in stats)
        while not others_sleep():
            time.sleep(0.01)
        print(tiny * 1e-150 > 0, sum(call(time_limit=0).nit for _ in range(2)) <= 1)
        """
    ) == ["True", "True"]


@pytest.mark.parametrize("threads", [1, pytest.param(2, marks=needs_threads)])
def test_a_forked_child_starts_a_parked_solve_again(threads):
    assert printed_by(f"""
        call = parked_in_a_factorisation({threads})
        if (child := os.fork()) == 0:
            call(time_limit=0)
            print(call().status, flush=True)
            sys.exit()
        print(os.waitpid(child, 0)[1], call().status)
    """) == ["optimal", "0", "optimal"]


def test_ctrl_c_ends_a_resumed_solve():
    assert printed_by("""
        import fejer
        rng = np.random.default_rng(0)
        projector = fejer.Projector(fejer.Polyhedron(rng.normal(size=(60, 30)), 1))
        y, endless = 9 * rng.normal(size=30), dict(method="pdhg", tol=1e-300)
        projector.project(y, time_limit=0, **endless)
        signal.signal(signal.SIGALRM, signal.default_int_handler)
        try:
            signal.setitimer(signal.ITIMER_REAL, 0.05)
            projector.project(y, time_limit=600, **endless)
        except KeyboardInterrupt:
            print(threading.active_count(), projector.project(y).status)
    """) == ["1", "optimal"]


@needs_threads
@pytest.mark.parametrize("setting", [{"OMP_PROC_BIND": "true"}, {"OMP_PLACES": "threads"}])
def test_pinned_threads_leave_workers_and_ranks_all_their_cores(setting):
    pytest.importorskip("mpi4py")
    expected = str(_cores.core_count())
    assert printed_by(
        """
        import fejer
        from fejer.lipschitz._evaluation import worker_count
        def cores(x):
            return float(len(os.sched_getaffinity(0)))
        print(worker_count(-1), int(fejer.lipschitz.minimize(cores, [(0, 1)], workers=2, max_iter=4).fun))
        from fejer._ranks.channel import channel_for
        from mpi4py import MPI
        print(channel_for(MPI.COMM_WORLD).threads)
        """,
        **setting,
    ) == [expected, str(CORES), expected]


V2 = "30 24 0:26 {top} /sys/fs/cgroup rw,nosuid - cgroup2 cgroup2 rw"
V1 = "33 32 0:30 {top} /sys/fs/cgroup/cpu,cpuacct rw shared:9 - cgroup cgroup rw,cpu,cpuacct"


def machine(root, mount, group, files):
    files = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in (files | {"proc/self/mountinfo": mount, "proc/self/cgroup": group}).items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(text + "\n")
    return str(root)


def old_style(folder, quota):
    return {
        f"cpu,cpuacct{folder}/cpu.cfs_quota_us": quota,
        f"cpu,cpuacct{folder}/cpu.cfs_period_us": "100000",
    }


@pytest.mark.parametrize(
    ("mount", "group", "files", "cores"),
    [
        (V2.format(top="/"), "0::/", {"cpu.max": "200000 100000"}, 2),
        (V2.format(top="/"), "0::/", {"cpu.max": "max 100000"}, 64),
        (V2.format(top="/"), "0::/", {"cpu.max": "5000 100000"}, 1),
        (V2.format(top="/"), "0::/pod/box", {"pod/cpu.max": "250000 100000", "pod/box/cpu.max": "max 1"}, 3),
        (V2.format(top="/"), "0::/../other", {"cpu.max": "nonsense"}, 64),
        (V1.format(top="/docker/a1"), "4:cpu,cpuacct:/docker/a1\n3:cpuset:/", old_style("", "200000"), 2),
        (V1.format(top="/"), "4:cpu,cpuacct:/job", old_style("", "-1") | old_style("/job", "400000"), 4),
        ("", "", {}, 64),
    ],
)
def test_a_quota_limits_the_cores(mount, group, files, cores, tmp_path, monkeypatch):
    limits = [64]
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    monkeypatch.setattr(_cores, "_quota", _cores.quota())
    monkeypatch.setattr(_cores, "allowed_cores", lambda: set(range(64)))
    monkeypatch.setattr(_cores.process, "limit_default_threads", limits.append)
    _cores.heed_quota(machine(tmp_path, mount, group, files))
    assert _cores.core_count() == limits[-1] == cores


@needs_threads
@pytest.mark.parametrize(("setting", "threads"), [({}, "1"), ({"OMP_NUM_THREADS": "3"}, "3")])
def test_the_default_team_keeps_to_the_quota_unless_told(setting, threads, tmp_path):
    root = machine(tmp_path, V2.format(top="/"), "0::/", {"cpu.max": "100000 100000"})
    code = f"""
        from fejer import _cores
        from fejer._core.parallel import default_threads
        _cores.heed_quota({root!r})
        print(default_threads())
    """
    assert printed_by(code, **setting) == [threads]


FORK_THEN_IMPORT = """
    if {used}:
        body = ctypes.CFUNCTYPE(None, ctypes.c_void_p)(lambda _: None)
        ctypes.CDLL("libgomp.so.1").GOMP_parallel(body, None, 2, 0)
    if (child := os.fork()) == 0:
        signal.alarm(60)
        from fejer._core.parallel import default_threads
        print(np.array_equal(multiply(500, threads=2), 500 * np.tri(500)), default_threads() > 1, flush=True)
        os._exit(0)
    print(os.waitpid(child, 0)[1])
"""


@needs_threads
@pytest.mark.skipif(not ctypes.util.find_library("gomp"), reason="needs GNU OpenMP")
def test_a_child_that_was_forked_before_the_import_can_solve():
    assert printed_by(FORK_THEN_IMPORT.format(used=True))[::2] == ["True", "0"]
    assert printed_by(FORK_THEN_IMPORT.format(used=False), OMP_NUM_THREADS="2") == ["True", "True", "0"]


@pytest.mark.filterwarnings("error")
def test_a_build_without_openmp_says_so(monkeypatch, capsys):
    monkeypatch.setattr(_cores, "HAS_OPENMP", False)
    assert fejer.project(fejer.Polyhedron.simplex(2), [1, 1], threads=1).success
    with pytest.warns(RuntimeWarning, match="without OpenMP"):
        fejer.project(fejer.Polyhedron.simplex(2), [1, 1], threads=2)
    main(["--version"])
    assert "without OpenMP" in capsys.readouterr().out
