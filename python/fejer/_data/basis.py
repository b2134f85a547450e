"""Where each row and column stands at a vertex."""

import numpy as np
from numpy.typing import NDArray

_PLACES = np.array(["basic", "upper", "free", "lower"])  # by the core's codes 0, 1, 2 and −1


class Basis:
    """The place of each column and row: `"basic"`, at its `"lower"` or `"upper"` limit, or `"free"`.

    As many are basic as there are rows. A free one has no limit to rest on, and is zero.
    """

    __slots__ = ("_codes", "_dim")

    def __init__(self, codes: bytes, dim: int) -> None:
        self._codes, self._dim = codes, dim

    @property
    def columns(self) -> NDArray[np.str_]:
        return _PLACES[np.frombuffer(self._codes, np.int8)[: self._dim]]

    @property
    def rows(self) -> NDArray[np.str_]:
        return _PLACES[np.frombuffer(self._codes, np.int8)[self._dim :]]

    def _asdict(self) -> dict[str, list[str]]:
        return {"columns": self.columns.tolist(), "rows": self.rows.tolist()}

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Basis) and (self._codes, self._dim) == (other._codes, other._dim)

    def __hash__(self) -> int:
        return hash((self._codes, self._dim))

    def __reduce__(self) -> tuple[type["Basis"], tuple[bytes, int]]:
        return Basis, (self._codes, self._dim)

    def __repr__(self) -> str:
        return f"<Basis: {self._codes[: self._dim].count(0):,} of {self._dim:,} columns are basic>"
