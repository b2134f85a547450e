"""Files that are written whole or not at all, and compressed as their names ask."""

import gzip
import importlib
from collections.abc import Iterator
from contextlib import contextmanager
from io import TextIOWrapper
from pathlib import Path
from typing import IO, Any, TextIO

from fejer._run.replacing import replacing
from fejer.io._text import FileError, FilePath, unpacked_limit


@contextmanager
def atomic_bytes(path: FilePath) -> Iterator[IO[bytes]]:
    """A file that takes the place of `path` when the block ends well. .gz, .bz2 and .xz are compressed."""
    with replacing(path) as file:
        packer: Any
        match Path(path).suffix.lower():
            case ".gz":
                packer = gzip.GzipFile("", "wb", 6, file, mtime=0)
            case ".bz2":
                packer = importlib.import_module("bz2").open(file, "wb")
            case ".xz":
                packer = importlib.import_module("lzma").open(file, "wb")
            case _:
                yield file
                return
        with packer:
            yield packer
            size = packer.tell()
        if file.seekable() and size > unpacked_limit(file.tell()):
            raise FileError(path, None, "it would unpack to more than a reader allows; write it uncompressed")


@contextmanager
def atomic_text(path: FilePath) -> Iterator[TextIO]:
    """`atomic_bytes` for UTF-8 text."""
    with atomic_bytes(path) as file:
        text = TextIOWrapper(file, encoding="utf-8", newline="")
        try:
            yield text
        finally:
            text.detach()
