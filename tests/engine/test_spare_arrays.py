"""Large arrays that the core keeps for its next solve."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import fejer
import numpy as np
import pytest

MANY_SIZES = """
import ctypes, resource, fejer, numpy as np

def resident():
    getattr(ctypes.CDLL(None), "malloc_trim", int)(0)
    return int(open("/proc/self/statm").read().split()[1]) * resource.getpagesize()

def project(n):
    assert fejer.project(fejer.Polyhedron.simplex(n), np.linspace(0, 1, n)).success

project(1000)
before = resident()
for n in range(1_000_000, 1_000_012):
    project(n)
print(resident() - before)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="memory is read from /proc")
@pytest.mark.resident_memory
def test_arrays_of_many_sizes_do_not_pile_up():
    assert int(subprocess.check_output([sys.executable, "-c", MANY_SIZES])) < 200e6


def test_threads_that_reuse_arrays_get_their_own_answers():
    n = 100_000

    def is_right(seed):
        rng = np.random.default_rng(seed)
        row, y = rng.normal(size=(2, n))
        x = fejer.project(fejer.Polyhedron(row[None], 0, lower=0), y).x
        return np.allclose(x, y - row * (row @ y) / (row @ row), rtol=0, atol=1e-10)

    with ThreadPoolExecutor(4) as pool:
        assert all(pool.map(is_right, range(24)))
