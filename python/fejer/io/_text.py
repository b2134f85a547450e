"""The one place where a file becomes text: compression, encodings, line ends and the limits on size."""

import codecs
import importlib
import os
import re
import sys
import warnings
import zlib
from io import BufferedIOBase, BytesIO
from pathlib import Path

FilePath = str | os.PathLike[str]

MOST_BYTES = 2 << 30  # of one file, once unpacked
MOST_DIMENSION = 100_000_000  # rows or columns that a header may claim
MOST_BARE_DIMENSION = 1_000_000  # the same, where the file spends no number on each of them
# Real problems shrink 5 to 30 times. Past the allowance, a file that swells far more is taken for a bomb.
MOST_EXPANSION = 200
EXPANSION_ALLOWANCE = 64 << 20

COMPRESSED_SUFFIXES = (".gz", ".bz2", ".xz")
_CHUNK = 1 << 20
_UNPACKERS = {  # modules are loaded on use, since some builds of Python lack them
    b"\x1f\x8b": "gzip",
    b"\xfd7zXZ\0": "lzma",
    **{b"BZh%d1AY&SY" % level: "bz2" for level in range(1, 10)},
}
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16, whose mark begins this one
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)


def _placed(path: FilePath, line: int | None, cause: str) -> str:
    return f"{os.fspath(path)}{'' if line is None else f', line {line}'}: {cause}"


class FileError(ValueError):
    """A file that cannot be read or written as asked. `path`, `line` (or None) and `cause` say why."""

    def __init__(self, path: FilePath, line: int | None, cause: str) -> None:
        super().__init__(path, line, cause)
        self.path, self.line, self.cause = os.fspath(path), line, cause

    def __str__(self) -> str:
        return _placed(self.path, self.line, self.cause)


class FileWarning(UserWarning):
    """A file was read or written, but in a way that its author may not expect."""


def warn(path: FilePath, line: int | None, cause: str) -> None:
    """Issues a FileWarning that points at the first caller outside the package."""
    package = str(Path(__file__).parents[1]) + os.sep
    frame, level = sys._getframe(), 1
    while frame.f_back is not None and frame.f_code.co_filename.startswith(package):
        frame, level = frame.f_back, level + 1
    warnings.warn(_placed(path, line, cause), FileWarning, stacklevel=level)


def quoted(text: str) -> str:
    """A piece of a file for a message: short, on one line, and free of control characters."""
    return repr(text if len(text) <= 40 else text[:37] + "...")


def format_suffix(path: FilePath) -> str:
    """The lower-case suffix that names the format: ".mps" for "AFIRO.MPS.GZ"."""
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"path must be a str or a Path, not {type(path).__name__}")
    name = Path(Path(path).name.lower())
    return Path(name.stem).suffix if name.suffix in COMPRESSED_SUFFIXES else name.suffix


def unpacked_limit(packed_size: int) -> int:
    """The most bytes that a compressed file of this size may unpack to."""
    return min(MOST_BYTES, max(EXPANSION_ALLOWANCE, MOST_EXPANSION * packed_size))


def read_bytes(path: FilePath) -> bytes:
    """The file's content, unpacked if its first bytes say that it is compressed."""
    too_large = f"the file is larger than the limit of {MOST_BYTES:,} bytes"
    with open(os.fspath(path), "rb") as file:
        if os.fstat(file.fileno()).st_size > MOST_BYTES:
            raise FileError(path, None, too_large)
        if file.peek(64)[:64] == bytes(64):
            raise FileError(path, None, "this is not a text file: it begins with zero bytes")
        content = _drain(file, MOST_BYTES)
    if content is None:
        raise FileError(path, None, too_large)
    for magic, unpacker in _UNPACKERS.items():
        if content.startswith(magic):
            return _unpack(path, content, unpacker)
    return content


def _drain(stream: BufferedIOBase, limit: int) -> bytes | None:
    content = BytesIO()
    while chunk := stream.read(_CHUNK):
        content.write(chunk)
        if content.tell() > limit:
            return None
    return content.getvalue()


def _unpack(path: FilePath, packed: bytes, unpacker: str) -> bytes:
    module, limit = importlib.import_module(unpacker), unpacked_limit(len(packed))
    try:
        with module.open(BytesIO(packed)) as stream:
            content = _drain(stream, limit)
    except EOFError:
        raise FileError(path, None, "the compressed file is cut off") from None
    except (OSError, zlib.error, getattr(module, "LZMAError", OSError)) as error:
        raise FileError(path, None, f"the compressed file is damaged ({error})") from None
    if content is None:
        advice = "" if limit == MOST_BYTES else "; if it is sound, unpack it first"
        raise FileError(path, None, f"the file unpacks to more than the limit of {limit:,} bytes{advice}")
    return content


def is_workbook(content: bytes) -> bool:
    return content.startswith(b"PK\x03\x04") and b"xl/" in content


def read_text(path: FilePath, encoding: str | None = None) -> str:
    return as_text(path, read_bytes(path), encoding)


def as_text(path: FilePath, content: bytes, encoding: str | None) -> str:
    """The file as text whose lines end in "\\n". A byte-order mark outranks `encoding`."""
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        cause = "this is a zip archive, or a workbook that is not read here"
        raise FileError(path, None, f"{cause}; unpack it, or save a table as .xlsx or CSV")
    text = _decode(path, content, encoding).lstrip("\ufeff").removesuffix("\x1a")  # DOS ends a file with ^Z
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if text.startswith("```") and (fenced := text.rstrip()).endswith("\n```"):  # copied from Markdown
        text = fenced[fenced.index("\n") : -3]
    if (place := text.find("\0")) >= 0:
        raise FileError(path, text.count("\n", 0, place) + 1, "this is not a text file: it holds a zero byte")
    if not text or text.isspace():
        raise FileError(path, None, "the file is empty")
    return text


def _evident_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    head = content[:4096]  # UTF-16 without a mark: every other byte of digits and Latin letters is zero
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 32:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _decode(path: FilePath, content: bytes, encoding: str | None) -> str:
    known = _evident_encoding(content) or encoding
    try:
        return content.decode(known or "utf-8")
    except LookupError:
        raise ValueError(f"encoding must name a text encoding, not {encoding!r}") from None
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        if known is not None:
            raise FileError(path, line, f"the text is not valid {known} ({error.reason})") from None
    # UTF-8 seldom arises by chance, so where it outnumbers the stray bytes, only those are in a code page.
    mixed = content.decode("utf-8", "surrogateescape")
    strays = len(mixed) - len(content.decode("utf-8", "ignore"))
    if b"\0" not in content and len(mixed) - len(mixed.encode("ascii", "ignore")) > 2 * strays:
        warn(path, line, "stray bytes in UTF-8 were read as Windows-1252; or set the encoding")
        return re.sub(
            "[\udc80-\udcff]+", lambda run: _western(run[0].encode(errors="surrogateescape")), mixed
        )
    if b"\0" not in content:
        warn(path, line, "the text is not UTF-8, and was read as Windows-1252; set the encoding for another")
    return _western(content)


def _western(content: bytes) -> str:
    try:
        return content.decode("cp1252")
    except UnicodeDecodeError:
        return content.decode("latin-1")  # it keeps distinct names distinct
