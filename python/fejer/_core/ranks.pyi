from collections.abc import Callable

import numpy as np
from fejer._core.jobs import _Polyhedron
from fejer._core.linalg import Matrix
from fejer._core.parallel import Communicator, Monitor
from fejer._data.validation import Floats
from numpy.typing import NDArray

def spread(whole: Matrix, comm: Communicator, layout: str, /) -> Matrix: ...
def join_rows(own: Matrix, comm: Communicator, /) -> Matrix: ...
def cell(matrix: Matrix, /) -> tuple[Matrix, int, Communicator]: ...
def project_together(
    data: _Polyhedron,
    points: Floats,
    tables: list[Floats],
    statuses: NDArray[np.intc],
    method: str,
    tol: float,
    monitor: Monitor,
    /,
) -> tuple[Floats, str]: ...
def deal_batch(
    tables: list[Floats],
    statuses: NDArray[np.intc],
    in_lockstep: bool,
    monitor: Monitor,
    solve: Callable[[slice, Monitor], tuple[Floats, str]],
    /,
) -> tuple[Floats, str]: ...
