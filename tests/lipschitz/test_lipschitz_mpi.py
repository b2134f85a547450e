import shutil
import subprocess
import sys
from pathlib import Path

import pytest

SCRIPT = """
import numpy as np
from mpi4py import MPI
from fejer.lipschitz import minimize

comm, square, calls = MPI.COMM_WORLD, [(0, 1), (0, 1)], []
odd = comm.rank == 1

def fun(x):
    calls.append(x)
    return np.sin(9 * x[0] + 1) * np.cos(7 * x[1]) + 0.3 * x[0]

def limit(x):
    return np.sin(6 * x.sum()) - 0.5

def failure(kind, text, *arguments, **options):
    try:
        minimize(*arguments, comm=comm, **options)
    except kind as error:
        assert text in str(error), error
        return error
    raise AssertionError("nothing was raised")

def stop(result):
    raise StopIteration

result = minimize(fun, square, [limit], comm=comm, max_evals=121)
assert comm.allreduce(len(calls)) == result.nfev and 0 < len(calls) < result.nfev
serial = minimize(fun, square, [limit], batch=2, max_evals=121)
assert (result.trials.x == serial.trials.x).all()
assert (result.fun, result.level, result.nit) == (serial.fun, serial.level, serial.nit)

calls.clear()
error = failure(ZeroDivisionError, "division", lambda x: 1 / 0 if odd and len(calls) == 9 else fun(x), square)
assert odd or "rank 1" in error.__notes__[0]
assert error.fejer_search.result().nfev == 19
assert error.fejer_search.run(fun, comm=comm).converged

failure(KeyError, "watch", fun, square, callback=(lambda result: {}["watch"]) if odd else None)
failure(ValueError, "reversed", fun, [(1, 0)] if odd else square)
failure(ValueError, "disagree", fun, [(0, 2)] if odd else [(0, 1)])
failure(FileNotFoundError, "absent", fun, square, checkpoint="absent/search.json")
assert minimize(fun, square, comm=comm, callback=stop if odd else None).status == "stopped"

minimize(fun, square, comm=comm, max_evals=20, checkpoint="search.json")
resumed = minimize(fun, square, comm=comm, max_evals=60, checkpoint="search.json")
assert (resumed.trials.x == minimize(fun, square, batch=2, max_evals=60).trials.x).all()
print("done")
"""


def test_ranks_share_the_trials_and_fail_together(tmp_path):
    pytest.importorskip("mpi4py")
    mpiexec = shutil.which("mpiexec", path=Path(sys.executable).parent) or shutil.which("mpiexec")
    if mpiexec is None:
        pytest.skip("mpiexec is absent")
    (tmp_path / "ranks.py").write_text(SCRIPT)
    command = [mpiexec, "-n", "2", sys.executable, "-m", "mpi4py", "ranks.py"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=120)
    assert done.returncode == 0 and done.stdout.count("done") == 2, done.stderr
