"""Writing that leaves either the old file or the new one, never a part of it."""

import gzip
import importlib
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from io import TextIOWrapper
from pathlib import Path
from typing import IO, Any, TextIO

from fejer.io._text import FileError, FilePath, unpacked_limit


@contextmanager
def atomic_bytes(path: FilePath) -> Iterator[IO[bytes]]:
    """A file that takes the place of `path` when the block ends well. .gz, .bz2 and .xz are compressed."""
    with _replacing(path) as file:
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


@contextmanager
def _replacing(path: FilePath) -> Iterator[IO[bytes]]:
    if os.path.exists(path) and not os.path.isfile(path):  # a pipe or a device must not be replaced
        with open(path, "wb") as file:
            yield file
        return
    target = Path(os.path.realpath(path))  # a link stays a link
    draft = target.with_name(f".fejer-{os.urandom(8).hex()}.part")
    try:
        if target.exists():
            open(target, "ab").close()  # renaming alone would overwrite a read-only file
        with open(draft, "xb") as file:
            if target.exists():
                shutil.copymode(target, draft)
            yield file
            file.flush()
            os.fsync(file.fileno())
        os.replace(draft, target)
    except OSError as error:
        if error.errno is None or error.filename not in (None, str(draft), str(target)):
            raise
        raise OSError(error.errno, error.strerror, os.fspath(path)) from None
    finally:
        if os.path.exists(draft):
            draft.unlink()
