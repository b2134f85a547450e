"""Nearest points, widest slabs and linear programs on changing polyhedra, with proofs."""

from fejer import io, models, plot
from fejer._hull import Hull
from fejer._polyhedron import Polyhedron
from fejer._program import LinearProgram
from fejer._results import ProgramResult, ProjectionResult, SeparationResult
from fejer._status import Result, Status
from fejer.io import read, write

__all__ = [
    "Hull",
    "LinearProgram",
    "Polyhedron",
    "ProgramResult",
    "ProjectionResult",
    "Result",
    "SeparationResult",
    "Status",
    "io",
    "models",
    "plot",
    "read",
    "write",
]
