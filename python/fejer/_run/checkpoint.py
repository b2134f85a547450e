"""The file from which a run resumes: its point and multipliers, and a fingerprint of the question.

It has a line with `SIGNATURE`, a line of JSON, x and the multipliers as little-endian doubles, and the
SHA-256 of all that. Only rank 0 touches it, and nothing in it depends on the number of ranks.
"""

import hashlib
import json
import os
import warnings
from contextlib import nullcontext
from pathlib import Path
from typing import Any

import numpy as np

from fejer._core import ranks
from fejer._data.polyhedron import Polyhedron
from fejer._data.validation import Floats
from fejer._ranks.channel import channel_for, digest
from fejer._ranks.joined import JoinedPolyhedron
from fejer._run.replacing import replacing

FORMAT_VERSION = 1
SIGNATURE = b"fejer checkpoint\n"
_LONGEST_HEADER = 1000
_DOUBLE = np.dtype("<f8")


def fingerprint(job: str, P: Polyhedron, *objective: object) -> str:
    """The same wherever the rows lie, and whether they are dense or sparse. Collective for joined rows."""
    entries = ranks.matrix_fingerprint(P._matrix)
    if isinstance(P, JoinedPolyhedron):
        shifts = range(0, 64, 16)  # in pieces, whose sums a double holds
        sums = P._channel.core.sum([entries >> shift & 0xFFFF for shift in shifts])
        entries = sum(int(piece) << shift for piece, shift in zip(sums, shifts, strict=True)) % 2**64
    return digest(job, entries, P.lower, P.upper, *P.bounds, *objective).hex()


class Checkpoint:
    """With a `comm` its methods are collective."""

    def __init__(self, path: object, comm: Any) -> None:
        if not isinstance(path, str | os.PathLike):
            raise TypeError(f"checkpoint must be a str or a Path, not {type(path).__name__}")
        self.path = Path(path)
        self._ranks = None if comm is None else channel_for(comm).core
        self._has_file = self._ranks is None or self._ranks.rank == 0

    def load(self, question: str, rows: int, dim: int) -> tuple[Floats, Floats] | None:
        """x and the multipliers, or None if there is no file yet."""
        with self._ranks or nullcontext():
            values = self._read(question, rows + dim) if self._has_file else np.empty(0)
            if self._ranks is not None:
                values = ranks.all_gather(self._ranks, values)
        return (values[:dim], values[dim:]) if len(values) else None

    def _refusal(self, cause: str) -> ValueError:
        return ValueError(
            f"checkpoint {self.path}: {cause}; it was left as it is, so remove it or name another"
        )

    def _read(self, question: str, count: int) -> Floats:
        folder = self.path.resolve().parent
        if not (folder.is_dir() and os.access(folder, os.W_OK)):
            raise ValueError(f"checkpoint {self.path}: {folder} is not a folder that can be written to")
        if not self.path.exists():
            return np.empty(0)
        if not self.path.is_file():
            raise ValueError(f"checkpoint {self.path}: this is not a file")
        with self.path.open("rb") as file:
            if file.read(len(SIGNATURE)) != SIGNATURE:
                raise self._refusal("this is not a checkpoint, or it is damaged")
            line = file.readline(_LONGEST_HEADER)
            try:
                header = json.loads(line)
                version, found = header["format_version"], header["fingerprint"]
            except (ValueError, TypeError, KeyError, RecursionError):
                raise self._refusal("the file is damaged") from None
            if version != FORMAT_VERSION:
                raise self._refusal(
                    f"its format version is {version!r}, and this fejer reads {FORMAT_VERSION}"
                )
            if found != question:
                raise self._refusal("it was saved for other data")
            content, state = file.read(count * _DOUBLE.itemsize), hashlib.sha256(SIGNATURE + line)
            state.update(content)
            if file.read(state.digest_size + 1) != state.digest():
                raise self._refusal("the file is cut off or damaged")
        return np.frombuffer(content, _DOUBLE).astype(float)

    def save(self, question: str, x: Floats, multipliers: Floats) -> None:
        """A failure only warns, since it must not cost the run that it is meant to protect."""
        if not self._has_file:
            return
        header = {
            "format_version": FORMAT_VERSION,
            "fingerprint": question,
            "columns": len(x),
            "rows": len(multipliers),
        }
        parts: list[Any] = [SIGNATURE, json.dumps(header).encode() + b"\n"]
        parts += [np.ascontiguousarray(values, _DOUBLE).data for values in (x, multipliers)]
        state = hashlib.sha256()
        try:
            with replacing(self.path) as file:
                for part in parts:
                    state.update(part)
                    file.write(part)
                file.write(state.digest())
        except OSError as error:
            warnings.warn(f"the checkpoint was not saved: {error}", RuntimeWarning, stacklevel=1)
