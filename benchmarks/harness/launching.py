"""Starts a suite on MPI ranks."""

import json
import os
import shutil
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path
from typing import Any

# MPICH then sends everything by TCP on loopback, where /proc/net/dev counts it.
BY_TCP = {"MPIR_CVAR_NOLOCAL": "1", "MPIR_CVAR_CH4_NETMOD": "ofi", "FI_PROVIDER": "tcp", "FI_TCP_IFACE": "lo"}


def find_mpiexec() -> str | None:
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    return shutil.which("mpiexec", path=path) if find_spec("mpi4py") else None


def on_ranks(ranks: int, module: str, *words: object, by_tcp: bool = False) -> Any:
    """The JSON that rank 0 of a suite prints, or None without MPI."""
    if (mpiexec := find_mpiexec()) is None:
        return None
    launcher = [mpiexec, *(["-iface", "lo"] if by_tcp else []), "-n", str(ranks)]
    command = [*launcher, sys.executable, "-m", module, *map(str, words)]
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"} | (BY_TCP if by_tcp else {})
    return json.loads(
        subprocess.check_output(command, timeout=900, cwd=Path(__file__).parents[1], env=environment)
    )
