from fejer._core.jobs import _Floats, _Polyhedron
from fejer._core.parallel import Monitor

def ranges(
    data: _Polyhedron, cost: _Floats, basis: bytes, tol: float, monitor: Monitor, /
) -> tuple[_Floats, _Floats] | None: ...
