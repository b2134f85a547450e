from typing import Any

import numpy as np
from fejer._core.linalg import Matrix
from numpy.typing import NDArray

def project(
    A: Matrix,
    lower: NDArray[np.float64],
    upper: NDArray[np.float64],
    lo: NDArray[np.float64],
    hi: NDArray[np.float64],
    y: object,
    tol: float,
    blank: dict[str, Any],
    /,
) -> dict[str, Any] | None: ...
def separate(
    M: Matrix, N: Matrix, tol: float, apart: dict[str, Any], meeting: dict[str, Any], /
) -> dict[str, Any] | None: ...
