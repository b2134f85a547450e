"""Results of which each rank holds only its own entries."""

from collections.abc import Callable
from dataclasses import dataclass, field, fields
from typing import Any, TypeVar

from fejer._data.results import ProgramResult, ProjectionResult
from fejer._data.validation import Floats

Whole = TypeVar("Whole")
VECTORS = ("x", "multipliers", "bound_multipliers")


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Share:
    """What `gather=False` adds to a result. Numbers, such as `fun`, and a certificate are those of the whole.

    Attributes:
        columns: The places of this rank's `x` and `bound_multipliers` in the whole vectors.
        rows: The places of its `multipliers`.
    """

    columns: slice
    rows: slice
    _join: Callable[[Floats], Floats] | None = field(default=None, repr=False)
    _whole_names: dict[str, Any] = field(default_factory=dict, repr=False)

    def _gathered(self, kind: type[Whole]) -> Whole:
        if self._join is None:
            raise ValueError("this share was pickled, and has lost its ranks; put it at its columns and rows")
        own = {entry.name for entry in fields(Share)}
        values = {entry.name: getattr(self, entry.name) for entry in fields(self) if entry.name not in own}
        return kind(**values | self._whole_names | {name: self._join(values[name]) for name in VECTORS})

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_join": None, "_whole_names": {}}


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class ProjectionShare(Share, ProjectionResult):
    def gather(self) -> ProjectionResult:
        """The whole result, on every rank. It is collective."""
        return self._gathered(ProjectionResult)


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class ProgramShare(Share, ProgramResult):
    def gather(self) -> ProgramResult:
        """The whole result, on every rank. It is collective."""
        return self._gathered(ProgramResult)


def gathered(result: Any) -> Any:
    """Anything but a share is passed on as it is."""
    return result.gather() if isinstance(result, ProjectionShare | ProgramShare) else result
