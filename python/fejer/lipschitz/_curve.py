"""The curves, for use on their own."""

from collections.abc import Iterable
from dataclasses import dataclass

from fejer._core import lipschitz as core
from fejer._data.validation import whole_number


def _within(name: str, value: object, least: int, most: int) -> int:
    if (number := whole_number(name, value, least=least)) > most:
        raise ValueError(f"{name} must be at most {most}, not {number}")
    return number


@dataclass(frozen=True)
class Curve:
    """Hilbert's Peano-type curve through a cube of 2**level cells a side.

    Consecutive cells share a face, and `key >> dimensions` is the key of the enclosing cell one level up.
    `dimensions` is 1 to 32. `level` is at most 50, and `dimensions * level` at most 511. `rotation`, from 0
    to N(N − 1), picks the plain curve or a copy turned by ±90° in one coordinate plane.

    >>> curve = Curve(2, level=1)
    >>> [curve.cell(key) for key in range(curve.size)]
    [(0, 0), (0, 1), (1, 1), (1, 0)]
    """

    dimensions: int
    level: int
    rotation: int = 0

    def __post_init__(self) -> None:
        dimensions = _within("dimensions", self.dimensions, 1, core.MOST_DIMENSIONS)
        level = _within("level", self.level, 1, core.finest_level(dimensions))
        _within("rotation", self.rotation, 0, dimensions * (dimensions - 1))
        object.__setattr__(self, "dimensions", dimensions)  # NumPy's integers would overflow in shifts
        object.__setattr__(self, "level", level)

    @property
    def size(self) -> int:
        """The number of cells."""
        return 1 << self.dimensions * self.level

    def cell(self, key: int) -> tuple[int, ...]:
        """The coordinates of the cell that the curve reaches after `key` steps."""
        packed = _within("key", key, 0, self.size - 1).to_bytes(core.KEY_BYTES, "little")
        return tuple(core.Curve(self.dimensions, self.rotation).cell(packed, self.level))

    def key(self, cell: Iterable[int]) -> int:
        """The inverse of `cell`."""
        checked = [_within(f"cell[{i}]", value, 0, (1 << self.level) - 1) for i, value in enumerate(cell)]
        if len(checked) != self.dimensions:
            raise ValueError(f"cell must have {self.dimensions} coordinates, not {len(checked)}")
        return int.from_bytes(core.Curve(self.dimensions, self.rotation).key(checked, self.level), "little")
