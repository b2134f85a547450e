from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
from fejer._core.jobs import _Floats
from fejer._core.linalg import Matrix
from fejer._core.parallel import Monitor
from numpy.typing import ArrayLike, NDArray

_Clouds: TypeAlias = Sequence[tuple[Matrix, float, _Floats]]
_Gap: TypeAlias = tuple[int, _Floats, float, _Floats, _Floats]

def gather(
    starts: ArrayLike, columns: ArrayLike, values: _Floats, cols: int, first: ArrayLike, second: ArrayLike, /
) -> tuple[Matrix, Matrix, NDArray[np.intc]]: ...
def descend(
    clouds: _Clouds,
    normal: _Floats,
    first: _Floats,
    second: _Floats,
    tol: float,
    least_distance: float,
    monitor: Monitor,
    /,
) -> _Gap: ...
def separate(
    clouds: _Clouds, normal: _Floats, first: _Floats, second: _Floats, tol: float, monitor: Monitor, /
) -> _Gap: ...
