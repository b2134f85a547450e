"""An irreducible set of conflicting limits."""

from typing import Unpack

import numpy as np
import scipy.sparse as sp

from fejer._conflict.circuit import Circuit
from fejer._conflict.conflict import Conflict
from fejer._conflict.positions import as_changes, limit_fields
from fejer._conflict.series import Series, control_alone
from fejer._data.conflicts import Explanation, Limit, all_limits
from fejer._data.polyhedron import Polyhedron
from fejer._data.program import LinearProgram, as_polyhedron
from fejer._data.status import Status
from fejer._data.validation import Floats
from fejer._run.emptiness import Emptiness
from fejer._run.options import CommonOptions, Options

_NOISE_LEVELS = (1e-7, 1e-10, 1e-13, 0.0)  # shares of a certificate that may be rounding, boldest first


def _deepest_certificate(P: Polyhedron, series: Series, depth: float) -> Floats | None:
    """The multipliers of: minimise t subject to lower − t·w ≤ Ax ≤ upper + t·w, and the bounds.

    Weights w in general position make them unique, hence a vertex of the Farkas polyhedron, whose members
    are irreducible. `depth` is a lower bound on the violation t·w/‖a‖, and scales t to about 1 or more.
    """
    above, below = np.flatnonzero(np.isfinite(P.upper)), np.flatnonzero(np.isfinite(P.lower))
    rows, signs = np.r_[above, below], np.r_[np.ones(len(above)), -np.ones(len(below))]
    weights = depth * P._matrix.row_norms()[rows] * np.random.default_rng(0).uniform(1, 2, len(rows))
    A, column = P.A, (-signs * weights)[:, None]
    widened = Polyhedron(
        np.hstack([A[rows], column])
        if isinstance(A, np.ndarray)
        else sp.hstack([A[rows], sp.csr_array(column)]),
        np.r_[P.upper[above], np.full(len(below), np.inf)],
        lower=np.r_[np.full(len(above), -np.inf), P.lower[below]],
        bounds=(np.r_[P.bounds[0], -1], np.r_[P.bounds[1], np.inf]),
    )
    answer = series.minimise(np.r_[np.zeros(P.dim), 1], widened)
    if answer.status is not Status.OPTIMAL:
        return None
    return np.bincount(rows, answer.multipliers, len(P.upper)).astype(float)


def _cleanest(P: Polyhedron, certificate: Floats, tol: float) -> Conflict | None:
    """The proven conflict with the fewest members that a certificate, perhaps a rough one, points to."""
    tried = set()
    for noise in _NOISE_LEVELS:
        rough = Conflict.of(P, certificate, noise)
        if len(rough) < 2 or len(rough) in tried:
            continue
        tried.add(len(rough))
        try:
            sharp = Circuit(rough).sharpened()
            if (sharp.multipliers * rough.multipliers > 0).all() and sharp.is_proven(tol):
                return sharp
        except RuntimeError:
            pass
        if rough.is_proven(tol):
            return rough
    return None


class _Search:
    """Shrinks a conflict until each member is known to be needed."""

    def __init__(self, P: Polyhedron, series: Series) -> None:
        self._P, self._series = P, series
        self._conflict: Conflict | None = None
        # A limit that a conflict needs is needed by every conflict inside it.
        self._needed: set[int] = set()
        self._doubtful: set[int] = set()
        self._emptiness = Emptiness()

    def run(self) -> Explanation:
        answer = self._series.find_point(self._P)
        if answer.status is Status.FEASIBLE:
            fields = self._series.common_fields(answer.status, "The set is not empty; x is a point of it.")
            return Explanation(x=answer.x, **fields)
        if answer.status is not Status.INFEASIBLE:
            return self.so_far(answer.status)
        self._emptiness = self._series.emptiness(self._P, answer.certificate)
        if (plain := self._plain_conflict(answer.certificate)) is not None:
            return plain
        self._conflict = self._conflict_in(self._P, answer.certificate)
        self._deepen(self._P)
        while self._shrink():
            self._deepen(self._conflict.polyhedron())
        return self.so_far(Status.INFEASIBLE)

    def so_far(self, status: Status) -> Explanation:
        conflict = self._conflict
        if conflict is None:
            message = "It is not known whether the set is empty."
            return Explanation(**self._series.common_fields(status, message))
        members = conflict.members.tolist()
        sides = ["upper" if multiplier > 0 else "lower" for multiplier in conflict.multipliers]
        limits = list(zip(members, sides, strict=True))
        return self._explanation(status, limits, conflict.certificate, len(set(members) - self._needed))

    def _explanation(
        self, status: Status, limits: list[tuple[int, str]], certificate: Floats, unproven: int
    ) -> Explanation:
        P = self._P
        members = tuple(Limit(**limit_fields(P, *limit)) for limit in limits)
        lower, upper = np.full((2, len(P.upper) + P.dim), [[-np.inf], [np.inf]])
        for (position, side), member in zip(limits, members, strict=True):
            (upper if side == "upper" else lower)[position] = member.value
        if len(members) == 1:
            message = "This limit cannot hold."
        else:
            need = f"{unproven:,} of them may not be needed" if unproven else "without any one the rest can"
            message = f"These {len(members):,} limits cannot hold together; {need}."
        return Explanation(
            members=members,
            irreducible=not unproven,
            rows=sorted({member.index for member in members if member.kind == "row"}),
            columns=sorted({member.index for member in members if member.kind == "bound"}),
            polyhedron=P.replace(**as_changes(P, lower, upper)),
            certificate=certificate,
            **self._series.common_fields(status) | self._emptiness.fields(message),
        )

    def _conflict_in(self, P: Polyhedron, certificate: Floats) -> Conflict:
        return _cleanest(P, certificate, self._series.tol) or Conflict.of(P, certificate)

    def _plain_conflict(self, certificate: Floats) -> Explanation | None:
        """If the certificate is for crossed bounds, a row of zeros that cannot hold, or a crossed row."""
        P, rows = self._P, np.flatnonzero(certificate).tolist()
        if len(rows) > 1:
            return None
        k = rows[0] if rows else len(P.upper) + int(np.greater(*P.bounds).argmax())
        if rows and P._matrix.row_norms()[k] == 0:
            sides = ["upper" if certificate[k] > 0 else "lower"]
        elif np.greater(*all_limits(P))[k]:
            sides = ["lower", "upper"]
        else:
            return None
        return self._explanation(Status.INFEASIBLE, [(k, side) for side in sides], certificate, 0)

    def _deepen(self, within: Polyhedron) -> None:
        """Moves to the conflict of `within` that is broken by the most."""
        known = self._conflict
        assert known is not None
        if self._series.halted:
            return
        depth = -(known.multipliers @ known.limits) / (
            np.abs(known.certificate) @ self._P._matrix.row_norms()
        )
        certificate = _deepest_certificate(within, self._series, min(1.0, float(depth)))
        found = None if certificate is None else _cleanest(within, certificate, self._series.tol)
        if found is not None:
            self._conflict = Conflict(self._P, found.members, found.multipliers)

    def _shrink(self) -> bool:
        """Shows that each member is needed, or finds a smaller conflict and returns True."""
        conflict = self._conflict
        assert conflict is not None
        self._witness(conflict)
        # The members that weigh least in the certificate are the likeliest to be spare.
        for place in np.argsort(np.abs(conflict.multipliers) * abs(conflict.normals()).sum(axis=1)).tolist():
            member = int(conflict.members[place])
            if member in self._needed or member in self._doubtful or self._series.halted:
                continue
            rest = conflict.polyhedron(without=place)
            answer = self._series.find_point(rest)
            if answer.status is Status.INFEASIBLE:
                found = self._conflict_in(rest, answer.certificate)
                self._conflict = Conflict(self._P, found.members, found.multipliers)
                return True
            (self._needed if answer.status is Status.FEASIBLE else self._doubtful).add(member)
        return False

    def _witness(self, conflict: Conflict) -> None:
        if self._series.halted:
            return
        try:
            circuit = Circuit(conflict)
        except RuntimeError:
            return
        start = 0
        for found in circuit.witnessed(self._series.tol):
            self._needed.update(conflict.members[start : start + len(found)][found].tolist())
            start += len(found)
            if not self._series.step():
                return


def explain(P: Polyhedron | LinearProgram, **options: Unpack[CommonOptions]) -> Explanation:
    """An irreducible set of rows and bounds that makes `P` empty.

    A set may have many conflicts; this looks for the one that is broken by the most. If a limit ends the
    search early, the members still conflict, and `irreducible` is false.

    Args:
        P: A polyhedron, or a program whose polyhedron is meant.
        options: As for `project`. The limits cover the whole search.

    Example:
        >>> P = Polyhedron([[1, 1], [1, -1]], [1, 5], bounds=(1, None), row_names=["budget", "mix"])
        >>> print(explain(P))
        These 3 limits cannot hold together; without any one the rest can.
          row budget <= 1
          bound x[0] >= 1
          bound x[1] >= 1
    """
    polyhedron, chosen = as_polyhedron("P", P), Options().merged(options)
    search: _Search
    with control_alone(chosen, lambda _: search.so_far(Status.STOPPED), "explain") as monitor:
        search = _Search(polyhedron, Series(chosen, monitor))
        with np.errstate(all="ignore"):  # a nearly singular system gives points that simply fail their test
            return search.run()
