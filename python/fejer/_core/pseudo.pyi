import numpy as np
from fejer._core.jobs import _Face, _Polyhedron
from fejer._core.parallel import Monitor
from fejer._data.validation import Floats
from numpy.typing import NDArray

class Recipe:
    def __init__(
        self,
        published: bool,
        anchored: bool,
        blocks: int,
        local_steps: int,
        weights: Floats,
        relaxations: Floats,
        /,
    ) -> None: ...

class Pseudoprojector:
    def set_polyhedron(self, data: _Polyhedron, /) -> None: ...
    def project(self, y: Floats, recipe: Recipe, tol: float, monitor: Monitor, /) -> int: ...
    def project_batch(
        self,
        points: Floats,
        answers: list[Floats],
        statuses: NDArray[np.intc],
        recipe: Recipe,
        tol: float,
        monitor: Monitor,
        /,
    ) -> tuple[Floats, str]: ...
    def record(self) -> tuple[Floats, Floats, float, int, str]: ...

class Alternation:
    def set_polyhedra(self, M: _Polyhedron, N: _Polyhedron, /) -> None: ...
    def solve(self, start: Floats, recipe: Recipe | None, tol: float, monitor: Monitor, /) -> int: ...
    def slab(self) -> tuple[_Face, _Face, Floats, float, float, int, Floats, dict[str, float]]: ...
