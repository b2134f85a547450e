"""Real ranks. Each launch runs several checks from the files beside this, since starting MPI is slow."""

import json
import os
import shutil
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import fejer
import pytest

HERE = Path(__file__).parent
MPIEXEC = shutil.which("mpiexec", path=f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
needs_mpi = pytest.mark.skipif(not (MPIEXEC and find_spec("mpi4py")), reason="mpiexec or mpi4py is absent")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("FEJER_TEST_FOLDER", str(tmp_path))


def launch(ranks, *words, seconds=200, succeeds=True):
    command = [MPIEXEC, "-n", str(ranks), sys.executable, *map(str, words)]
    paths = os.pathsep.join([str(HERE.parent / "support"), *filter(None, [os.environ.get("PYTHONPATH")])])
    pipes = dict(stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)
    with subprocess.Popen(command, env=os.environ | {"PYTHONPATH": paths}, **pipes) as process:
        try:
            out, errors = process.communicate(timeout=seconds)
        except subprocess.TimeoutExpired:
            process.terminate()  # unlike a kill, this lets mpiexec end its ranks
            pytest.fail(f"the ranks hang:\n{''.join(process.communicate(timeout=30))}")
    assert (process.returncode == 0) == succeeds, out + errors
    return out


def check_on(ranks, *names):
    out = launch(ranks, HERE / "share_checks.py", *names)
    assert all(out.count(f"passed {name} ") == ranks for name in names), out


@needs_mpi
@pytest.mark.parametrize("ranks", [1, 2, 3, 4, 7])
def test_ranks_agree_with_the_serial_answer(ranks):
    shares = (
        "first_order",
        "halos_and_grids",
        "proofs_of_shares",
        "own_entries",
        "shares_of_files",
        "joined_points",
    )
    check_on(ranks, "layouts", "verdicts", "dealt_work", "joined_rows", "kept_objects", *shares)


@needs_mpi
@pytest.mark.parametrize("ranks", [1, 2, 4])
def test_ranks_fail_together(ranks):
    check_on(ranks, "failures", "failures_between_meetings", "two_threads")


@needs_mpi
def test_threads_inside_ranks_and_large_joined_rows():
    check_on(2, "threads", "large_joined_rows", "lopsided_blocks", "ordering_is_put_off", "few_points_travel")


@needs_mpi
def test_a_killed_run_resumes_on_other_ranks():
    launch(3, HERE / "share_checks.py", "killed", succeeds=False)
    check_on(2, "resumed", "joined_program_without_a_factor")


@needs_mpi
@pytest.mark.skipif(sys.platform != "linux", reason="memory is read from /proc")
@pytest.mark.resident_memory
def test_bytes_and_memory_fall_from_two_ranks_to_eight():
    check_on(8, "falling_costs")


@needs_mpi
@pytest.mark.skipif(sys.platform != "linux", reason="memory is read from /proc")
@pytest.mark.resident_memory
def test_each_of_four_ranks_holds_a_quarter_of_joined_rows():
    check_on(4, "memory")


@needs_mpi
def test_the_example_driver():
    assert launch(4, HERE.parents[1] / "examples" / "across_ranks.py").count("proof holds: True") == 3


@needs_mpi
def test_the_command_line_uses_its_ranks(tmp_path):
    M, N = fejer.models.separation(5)
    fejer.write(M, tmp_path / "M.mps")
    fejer.write(N, tmp_path / "N.mps")
    out = launch(
        3, "-m", "fejer", "separate", tmp_path / "M.mps", tmp_path / "N.mps", "--method", "fejer", "--json"
    )
    assert json.loads(out)["width"] == pytest.approx(10_000, rel=1e-4)


@needs_mpi
def test_the_command_line_reads_shares_and_keeps_a_checkpoint(tmp_path):
    fejer.write(fejer.models.linear_program(10), tmp_path / "lp.npz")
    words = "solve", tmp_path / "lp.npz", "--shares", "--checkpoint", tmp_path / "run", "--json"
    found = json.loads(launch(2, "-m", "fejer", *words))
    assert found["checked"] and found["fun"] == pytest.approx(fejer.solve(fejer.read(words[1])).fun)
    assert (tmp_path / "run").exists()


def test_without_mpi4py_all_else_works():
    script = """
import sys
import fejer
assert fejer.mpi.join_rows and "mpi4py" not in sys.modules
sys.modules["mpi4py"] = None
P = fejer.Polyhedron.simplex(2)
assert fejer.pseudoproject(P, [1, 1], blocks=2).success
fejer.project(P, [1, 1], comm=object())
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, timeout=100)
    assert 'ImportError: comm= needs mpi4py: pip install ".[mpich]"' in done.stderr


@needs_mpi
def test_a_comm_that_is_none():
    script = """
import fejer, pytest
from mpi4py import MPI
P = fejer.Polyhedron.simplex(2)
with pytest.raises(TypeError, match="comm must be an mpi4py communicator, not int"):
    fejer.project(P, [1, 1], comm=4)
comm = MPI.COMM_WORLD.Dup()
projector = fejer.Projector(P, comm=comm)
assert projector.project([1, 1]).success
comm.Free()
with pytest.raises(ValueError, match="no longer usable"):
    projector.project([1, 1])
"""
    launch(1, "-c", script)
