"""Nearest points, widest slabs and linear programs on changing polyhedra, with proofs."""

import importlib
from typing import TYPE_CHECKING

from fejer import _cores, _moved
from fejer._check import Report, check
from fejer._data.basis import Basis
from fejer._data.hull import Hull
from fejer._data.polyhedron import Polyhedron
from fejer._data.program import LinearProgram
from fejer._data.quadratic import QuadraticProgram
from fejer._data.results import ProgramResult, ProjectionResult, SeparationResult
from fejer._data.stack import Polyhedra
from fejer._data.status import Result, Status
from fejer._jobs.cross import Cross, TargetingResult
from fejer._jobs.project import Projector, project
from fejer._jobs.pseudoproject import PseudoprojectionResult, Pseudoprojector, pseudoproject
from fejer._jobs.separate import Separator, separate
from fejer._jobs.solve import solve
from fejer._jobs.track import NSLP

_moved.alias_old_modules()
_cores.heed_quota()

# Loaded on first use, to keep the import quick. SlabClassifier is not in __all__: scikit-learn is optional.
_SUBMODULES = ("io", "lipschitz", "models", "mpi", "permutations", "plot")
_HOMES = {
    **dict.fromkeys(("Change", "Explanation", "Limit", "Repair", "explain", "repair"), "_conflict"),
    **dict.fromkeys(("read", "write"), "io"),
    "linprog": "_jobs.linprog",
    "sensitivity": "_jobs.sensitivity",
    "Sensitivity": "_data.sensitivity",
    "SlabClassifier": "_classify.estimator",
}

if TYPE_CHECKING:
    from fejer import io, lipschitz, models, mpi, permutations, plot
    from fejer._classify.estimator import SlabClassifier as SlabClassifier
    from fejer._conflict import Change, Explanation, Limit, Repair, explain, repair
    from fejer._data.sensitivity import Sensitivity
    from fejer._jobs.linprog import linprog
    from fejer._jobs.sensitivity import sensitivity
    from fejer.io import read, write

    __version__: str
else:

    def _version() -> str:
        from importlib.metadata import PackageNotFoundError, version

        try:
            return version("fejer")
        except PackageNotFoundError:
            return "(not installed; run from its source)"

    def __getattr__(name: str) -> object:
        if name in _SUBMODULES:
            return importlib.import_module(f"fejer.{name}")
        if name == "__version__":
            return _version()
        if name not in _HOMES:
            raise AttributeError(f"module 'fejer' has no attribute {name!r}")
        return getattr(importlib.import_module(f"fejer.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})


__all__ = [
    "NSLP",
    "Basis",
    "Change",
    "Cross",
    "Explanation",
    "Hull",
    "Limit",
    "LinearProgram",
    "Polyhedra",
    "Polyhedron",
    "ProgramResult",
    "ProjectionResult",
    "Projector",
    "PseudoprojectionResult",
    "Pseudoprojector",
    "QuadraticProgram",
    "Repair",
    "Report",
    "Result",
    "Sensitivity",
    "SeparationResult",
    "Separator",
    "Status",
    "TargetingResult",
    "check",
    "explain",
    "io",
    "linprog",
    "lipschitz",
    "models",
    "mpi",
    "permutations",
    "plot",
    "project",
    "pseudoproject",
    "read",
    "repair",
    "sensitivity",
    "separate",
    "solve",
    "write",
]
