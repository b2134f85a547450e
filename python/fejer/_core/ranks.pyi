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
