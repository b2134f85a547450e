"""Nearest points, widest slabs and linear programs on changing polyhedra, with proofs."""

from fejer import io, models, plot
from fejer._check import Report, check
from fejer._hull import Hull
from fejer._nslp import NSLP
from fejer._nslp_cross import Cross, TargetingResult
from fejer._polyhedron import Polyhedron
from fejer._program import LinearProgram
from fejer._projector import Projector, project
from fejer._results import ProgramResult, ProjectionResult, SeparationResult
from fejer._separator import Separator, separate
from fejer._solve import solve
from fejer._status import Result, Status
from fejer.io import read, write

__all__ = [
    "NSLP",
    "Cross",
    "Hull",
    "LinearProgram",
    "Polyhedron",
    "ProgramResult",
    "ProjectionResult",
    "Projector",
    "Report",
    "Result",
    "SeparationResult",
    "Separator",
    "Status",
    "TargetingResult",
    "check",
    "io",
    "models",
    "plot",
    "project",
    "read",
    "separate",
    "solve",
    "write",
]
