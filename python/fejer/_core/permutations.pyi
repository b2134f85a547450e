import numpy as np
from fejer._core.parallel import Monitor
from fejer.permutations._scores import Rows, Score
from numpy.typing import NDArray

class Search:
    def __init__(
        self,
        values: NDArray[np.float64],
        criteria: list[Score],
        scenarios: list[Rows],
        below: NDArray[np.bool_],
        has_precedences: bool,
        /,
    ) -> None: ...
    def run(self, monitor: Monitor, sign: float, /) -> int: ...
    def points(self) -> NDArray[np.float64]: ...
    def open_bound(self) -> float: ...
