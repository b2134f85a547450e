"""Runs the peers, remembers their times, and decides who got it right."""

import dataclasses
import hashlib
import importlib
import json
import math
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse as sp

from harness import peers
from harness.contests import Outcome, PeerAnswer, Race
from harness.measuring import Child, machine, versions

AGREEMENT = 1e-6  # of a peer's value with the proven one, and of its point with the rows, relatively
_ZERO_DISTANCE = 1e-4  # a peer that has the squared distance to 1e-8 has a distance of zero to this
_GRACE, _GRACE_PER_CALL = 1.0, 2e-3  # seconds beyond a limit, for converting the input and checking
_FORMAT_VERSION = 1


def digest(*parts: Any) -> str:
    """Of a problem's numbers, so that a saved time is never taken for another problem's."""
    total = hashlib.sha1(usedforsecurity=False)

    def take(part: Any) -> None:
        if dataclasses.is_dataclass(part):
            part = tuple(vars(part).values())
        if sp.issparse(part):
            part = (part.shape, part.indptr, part.indices, part.data)
        if isinstance(part, tuple | list):
            for one in part:
                take(one)
        else:
            total.update(np.ascontiguousarray(part) if isinstance(part, np.ndarray) else repr(part).encode())

    take(parts)
    return total.hexdigest()


class Ledger:
    """The peers' runs, a line of JSON each, under a line that says where they were made."""

    def __init__(self, path: Path | None) -> None:
        self._path, self._runs = path, {}
        if path is None:
            return
        setting = {"format_version": _FORMAT_VERSION, "machine": machine(), "peers": versions(peers.PACKAGES)}
        if not path.exists() or not path.stat().st_size:
            path.write_text(json.dumps(setting) + "\n")
        first, *lines = path.read_text().splitlines()
        if first != json.dumps(setting):
            raise SystemExit(f"{path} does not hold times of these peers on this machine; name another file")
        self._runs = {run["key"]: run for run in map(json.loads, lines)}

    def recall(self, key: str, limit: float, run: Callable[[], Any]) -> Any:
        """What `run` gives: something that JSON can hold, or None if it is late. One that was late is run
        again only under a longer limit."""
        known = self._runs.get(key)
        if known is None or (known["answer"] is None and known["limit"] < limit):
            known = self._runs[key] = {"key": key, "limit": limit, "answer": run()}
            if self._path is not None:
                with self._path.open("a") as file:
                    file.write(json.dumps(known) + "\n")
        return known["answer"]


def _load(peer: str) -> None:
    importlib.import_module(peers.MODULES.get(peer, "scipy.optimize"))


class Rivals:
    """Peers run in child processes, which can be killed. GLOP has its own, since it cannot share one with
    HiGHS."""

    def __init__(self, saved: Path | None = None) -> None:
        self.ledger, self.child, self._glop = Ledger(saved), Child(), Child()

    def _run(self, race: Race, peer: str, limit: float, threads: int | None) -> list[Any] | None:
        child = self._glop if peer == "GLOP" else self.child
        child.call(_load, peer)
        patience = limit + _GRACE + race.calls * _GRACE_PER_CALL
        answer = child.call(race.theirs, peer, limit, threads, limit=patience)
        if answer is None or answer.seconds > limit:
            return None
        return [answer.seconds, np.asarray(answer.value).tolist(), answer.violation]

    def outcome(
        self, race: Race, peer: str, proven: Any, limit: float, threads: int | None = None
    ) -> Outcome:
        """Where we have no proven value, a peer that gives a feasible point is taken to be right."""
        key = f"{peer} {threads} {digest(race)}"
        saved = self.ledger.recall(key, limit, lambda: self._run(race, peer, limit, threads))
        if saved is None or saved[0] > limit:
            return Outcome.failure("late")
        seconds, value, violation = PeerAnswer(*saved)
        allowed = AGREEMENT * np.maximum(1, np.abs(proven))
        if race.job == "separate":
            allowed = np.where(proven == 0, _ZERO_DISTANCE, allowed)
        if not (violation <= AGREEMENT and np.isfinite(value).all()):
            return Outcome.failure("outside", value)
        if np.any(np.abs(np.subtract(value, proven)) > allowed):
            return Outcome.failure("wrong", value)
        return Outcome(seconds, value, "")

    def fastest(
        self, race: Race, names: tuple[str, ...], proven: Any, limit: float, threads: int | None
    ) -> Outcome:
        """Its remark names it, or says how each failed. Each peer gets no longer than the best before it."""
        best, faults = math.inf, []
        for peer in names:
            theirs = self.outcome(race, peer, proven, min(limit, best), threads)
            faults.append(f"{peer} {theirs.remark}")
            if theirs.seconds < best:
                best, winner = theirs.seconds, theirs._replace(remark=peer)
        return winner if best < math.inf else Outcome.failure(", ".join(faults))

    def __enter__(self) -> "Rivals":
        return self

    def __exit__(self, *_: object) -> None:
        self.child.close()
        self._glop.close()
