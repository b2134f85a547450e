"""The lines of a stream that is still being written."""

import codecs
import io
import itertools
import queue
import threading
from collections.abc import Iterator
from typing import BinaryIO, TypeAlias

from fejer.io._text import _evident_encoding

Line: TypeAlias = tuple[int, str | None]  # its number, and its text unless that is too long

LONGEST_LINE = 256 << 20
_CHUNK = 1 << 16
_MOST_WAITING = 1024  # chunks; beyond them the writer has to wait


def _texts(stream: BinaryIO) -> Iterator[str]:
    # Unbuffered, so that a read returns what has come, and a thread that waits in one holds no lock.
    read = getattr(stream, "raw", stream).read
    head = read(_CHUNK)
    while 0 < len(head) < 4 and not head.endswith(b"\n") and (more := read(_CHUNK)):
        head += more
    encoding = _evident_encoding(head) or "utf-8"
    errors = "surrogateescape" if encoding == "utf-8" else "replace"
    decoder = io.IncrementalNewlineDecoder(codecs.getincrementaldecoder(encoding)(errors), translate=True)
    while head:
        yield decoder.decode(head)
        head = read(_CHUNK)
    yield decoder.decode(b"", final=True) + "\n"


def _repaired(text: str, code_page: str) -> str:
    """A line that was not UTF-8 is read again in the code page."""
    try:
        text.encode()
    except UnicodeEncodeError:
        text = text.encode(errors="surrogateescape").decode(code_page, errors="replace")
    return text.strip().strip("\ufeff\x1a")


def _arrivals(stream: BinaryIO, code_page: str) -> Iterator[list[Line]]:
    """The lines that each read completes, without the blank ones."""
    numbers, size = itertools.count(1), 0
    pieces: list[str] = []
    for text in _texts(stream):
        *ended, rest = text.split("\n")
        lines: list[Line] = []
        for end in ended:
            whole = None if size + len(end) > LONGEST_LINE else _repaired("".join(pieces) + end, code_page)
            lines.append((next(numbers), whole))
            pieces, size = [], 0
        size += len(rest)
        if size <= LONGEST_LINE:
            pieces.append(rest)
        yield [line for line in lines if line[1] != ""]


def one_by_one(stream: BinaryIO, code_page: str) -> Iterator[list[Line]]:
    return ([line] for lines in _arrivals(stream, code_page) for line in lines)


def all_that_wait(stream: BinaryIO, code_page: str) -> Iterator[list[Line]]:
    """Each item holds every line that has come since the last. A thread reads on in the meantime."""
    waiting: queue.Queue[list[Line] | Exception | None] = queue.Queue(_MOST_WAITING)

    def read() -> None:
        try:
            for lines in _arrivals(stream, code_page):
                waiting.put(lines)
            waiting.put(None)
        except Exception as error:
            waiting.put(error)

    threading.Thread(target=read, daemon=True).start()
    while True:
        items = [waiting.get(), *(waiting.get() for _ in range(waiting.qsize()))]
        yield [line for lines in items if isinstance(lines, list) for line in lines]
        if isinstance(items[-1], Exception):
            raise items[-1]
        if items[-1] is None:
            return
