"""Finds SciPy's BLAS for the core, which imports this module at its first large product."""

import sys
from importlib import import_module
from typing import Any


def capsules() -> tuple[Any, Any]:
    """The capsules of dgemm and dsyrk, each named by its C signature."""
    exported = import_module("scipy.linalg.cython_blas").__pyx_capi__
    return exported["dgemm"], exported["dsyrk"]


def integer_bytes(signature: str) -> int:
    """The width in which to pass integers to a dgemm with this signature."""
    integer = signature.split(",")[2].strip(" *")
    if integer in ("int", "int32_t", "npy_int32"):
        return 4
    # Behind a typedef the width is unknown, but a small little-endian integer reads the same in either.
    if integer in ("long", "long long", "int64_t", "npy_int64") or sys.byteorder == "little":
        return 8
    raise ImportError(f"cannot tell the integer width of SciPy's BLAS from {signature!r}")
