"""Nearest points, widest slabs and linear programs on changing polyhedra, with proofs."""

from fejer import plot
from fejer._status import Result, Status

__all__ = ["Result", "Status", "plot"]
