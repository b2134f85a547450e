"""Stand-ins for names that a format cannot hold, and the comments that lead back to the true ones."""

import json
import re
from collections.abc import Callable, Sequence

Notes = list[tuple[str, str]]  # the first word of each of our comments, and the rest

_LONGEST_NAME = 255


def notes_in(head: str, mark: str) -> Notes:
    """Our comments, which begin with `mark`, in the text before a file's first section."""
    found = re.findall(rf"^{re.escape(mark)}(row|column|name|unnamed|range) (.*)", head, re.MULTILINE)
    return [(key, note.strip()) for key, note in found]


class Aliases:
    """Names that all differ, and that `fitted` leaves as they are. `notes` are the comments' texts."""

    def __init__(
        self, kind: str, names: Sequence[str] | None, count: int, fitted: Callable[[str], str]
    ) -> None:
        self.notes = [f"unnamed {kind}s"] if names is None else []
        self.names = [f"{kind[0].upper()}{index}" for index in range(count)] if names is None else list(names)
        self._taken = set(self.names)
        self._numbers: dict[str, int] = {}
        seen = set()
        for index, name in enumerate(names or ()):
            if not 0 < len(name) <= _LONGEST_NAME or name in seen or fitted(name) != name:
                self.names[index] = self.unused(fitted(name[: _LONGEST_NAME - 20] or "_"))
                self.notes.append(f"{kind} {self.names[index]} {json.dumps(name)}")
            seen.add(name)

    def unused(self, stem: str) -> str:
        name = stem = stem[: _LONGEST_NAME - 10]
        while name in self._taken:
            self._numbers[stem] = self._numbers.get(stem, 0) + 1
            name = f"{stem}_{self._numbers[stem]}"
        self._taken.add(name)
        return name


def true_names(kind: str, names: list[str], notes: Notes) -> list[str] | None:
    """The names as they were before they were written."""
    if ("unnamed", f"{kind}s") in notes and all(
        name == f"{kind[0].upper()}{k}" for k, name in enumerate(names)
    ):
        return None  # but a name that someone has typed in since is kept
    originals = {}
    for alias, _, literal in (note.partition(" ") for key, note in notes if key == kind):
        try:
            if literal.startswith('"'):
                originals[alias] = json.loads(literal)
        except ValueError:
            continue  # a damaged comment is still only a comment
    return [originals.get(name, name) for name in names] if originals else names
