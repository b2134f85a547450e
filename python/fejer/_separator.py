"""The widest slab between two sets."""

import math
from typing import Unpack

from fejer._core import hulls, jobs
from fejer._core.parallel import Monitor
from fejer._hull import ConvexSet, Hull, SetLike, as_set, split_weights
from fejer._options import CommonOptions, Options
from fejer._results import SeparationResult
from fejer._session import Session, farkas_fields
from fejer._status import Status

_DEFAULTS = Options()


def _checked_pair(M: object, N: object) -> tuple[ConvexSet, ConvexSet]:
    first, second = as_set("M", M), as_set("N", N)
    if first.dim != second.dim:
        raise ValueError(f"M and N have different dimensions: {first.dim} and {second.dim}")
    return first, second


class Separator(Session[tuple[ConvexSet, ConvexSet]]):
    """Keeps the widest slab between two sets current, starting each solve from the last slab.

    Args:
        M, N: As for `separate`.
        options: As for `project`. They are the defaults of each call.

    Example:
        >>> square = Polyhedron.box([0, 0], [1, 1])
        >>> separator = Separator(square, square.translate([3, 0]))
        >>> round(separator.solve().width, 6)
        2.0
        >>> separator.update(N=square.translate([5, 0]))
        >>> round(separator.solve().width, 6)
        4.0
    """

    def __init__(self, M: SetLike, N: SetLike, **options: Unpack[CommonOptions]) -> None:
        super().__init__(_checked_pair(M, N), _DEFAULTS.merged(options))
        self._core: jobs.Separator | hulls.Separator = jobs.Separator()

    def update(self, M: SetLike | None = None, N: SetLike | None = None) -> None:
        """Replaces either set or both. A solve in progress takes them up at its next step."""
        first, second = self._latest[1]
        self._post(_checked_pair(first if M is None else M, second if N is None else N))

    def solve(self, **options: Unpack[CommonOptions]) -> SeparationResult:
        """The widest slab between the sets as they now are."""
        chosen = self._options.merged(options)
        return self._run(
            chosen,
            lambda monitor: self._core.solve(chosen.method, chosen.tol, monitor),
            lambda status, monitor: self._report(status, chosen, monitor),
            "separate",
        )

    def _load(self, data: tuple[ConvexSet, ConvexSet]) -> None:
        M, N = data
        if isinstance(M, Hull) or isinstance(N, Hull):
            self._core = self._core if isinstance(self._core, hulls.Separator) else hulls.Separator()
            self._core.set_sets(M._core_data(), N._core_data())
        else:
            self._core = self._core if isinstance(self._core, jobs.Separator) else jobs.Separator()
            self._core.set_polyhedra(M._core_data(), N._core_data())

    def _report(self, status: Status, options: Options, monitor: Monitor) -> SeparationResult:
        first, second, normal, distance, width, empty, certificate, residuals = self._core.slab()
        fields = self._common_fields(status, self._core.stage(), options, monitor)
        fields |= {"x": first[0], "y": second[0], "normal": normal, "distance": distance, "width": width}
        fields["offsets"] = (first[3], 0.0 - second[3])
        if status is Status.INFEASIBLE:
            fields |= {name: fields[name] * math.nan for name in ("x", "y", "normal")}
            fields |= {
                "distance": math.inf,
                "width": math.nan,
                "offsets": (math.nan, math.nan),
                "empty": "MN"[empty],
            }
            fields |= farkas_fields(certificate)
            fields["message"] = f"{fields['empty']} is empty; the certificate proves it."
        multipliers, weights = zip(*map(split_weights, self._data, (first[1], second[1])), strict=True)
        return SeparationResult(
            multipliers=multipliers,
            weights=weights,
            bound_multipliers=(first[2], second[2]),
            residuals=residuals,
            **fields,
        )


def separate(M: SetLike, N: SetLike, **options: Unpack[CommonOptions]) -> SeparationResult:
    """The widest slab between `M` and `N`, and their closest pair of points, with a proof.

    Sets that touch or overlap give `intersecting` and a common point. An empty one gives `infeasible`, and
    `empty` names it.

    Args:
        M, N: Hulls or polyhedra in the same dimension, bounded or not. A program means its polyhedron.
        options: As for `project`.

    Example:
        >>> slab = separate(Polyhedron([[1, 0]], 0), Polyhedron([[-1, 0]], -1))
        >>> round(slab.width, 6), slab.side([0.5, 7])
        (1.0, 0)
    """
    return Separator(M, N, **options).solve()
