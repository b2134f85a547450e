"""Products that leave the BLAS's threads asleep."""

import numpy as np

from fejer._data.validation import Floats

_MOST_FOR_BLAS = 10_000  # OpenBLAS shares out a longer product


def dot(first: Floats, second: Floats) -> float:
    """Threads that are woken for one product spin for far longer, and take the cores from a short call."""
    return float(first.dot(second) if len(first) <= _MOST_FOR_BLAS else np.einsum("i,i", first, second))
