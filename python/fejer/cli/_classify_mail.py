"""Mail as a table: mbox files, Maildirs and folders of messages."""

import email
import mailbox
import os
import re
from collections.abc import Iterator, Sequence
from contextlib import closing
from email.errors import HeaderParseError
from email.header import decode_header
from email.message import Message
from html.parser import HTMLParser
from pathlib import Path

from fejer.io._table import Table
from fejer.io._text import FileError, quoted, warn

COLUMNS = ("file", "message", "from", "subject", "label", "text")
LABEL, TEXT = COLUMNS.index("label"), COLUMNS.index("text")

_LONGEST_PART = 200_000  # characters that are read of one part of a message
_HEAD = 1 << 16  # bytes that tell whether a file is mail
_MBOX = re.compile(rb"From [^\n]*\n[!-9;-~]+:")
_MESSAGE = re.compile(rb"(?:[!-9;-~]+:.*\n(?:[ \t].*\n)*)*?(?:from|to|subject|date|received):", re.IGNORECASE)
_BOOKKEEPING = re.compile(r"\..*|.*\.msf|table_of_contents|dovecot.*")  # what mail programs keep beside mail
_UTF8_MARK = b"\xef\xbb\xbf"


def _kind(path: Path) -> str | None:
    if not path.is_file():
        return None
    with open(path, "rb") as file:
        head = file.read(_HEAD)
    if _MBOX.match(head.lstrip(b"\r\n")):
        return "mbox"
    return "message" if _MESSAGE.match(head.removeprefix(_UTF8_MARK)) else None


def split_label(given: str) -> tuple[str | None, Path]:
    """LABEL=PATH, unless a file has just that name."""
    label, mark, rest = given.partition("=")
    if not (label and mark and rest) or os.path.exists(given):
        return None, Path(given)
    return label, Path(os.path.expanduser(rest))  # shells leave a ~ after = alone


def is_mail(given: str) -> bool:
    label, path = split_label(given)
    return (label is not None and path.exists()) or path.is_dir() or _kind(path) is not None


class _PageText(HTMLParser):
    """What a reader sees of a page, and where its links lead."""

    def __init__(self) -> None:
        super().__init__()
        self.pieces: list[str] = []

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        if tag not in ("b", "i", "u", "em", "strong", "span", "font"):  # these may stand inside a word
            self.pieces += [" ", *(f"{value} " for name, value in attrs if name == "href" and value)]

    def handle_data(self, data: str) -> None:
        if self.cdata_elem not in ("script", "style"):  # type: ignore[attr-defined, unused-ignore]
            self.pieces.append(data)


def _decoded(content: bytes, charset: str | None) -> str:
    """Mail often names its encoding wrongly or not at all."""
    for encoding in (charset or "utf-8", "utf-8"):
        try:
            return content.decode(encoding).encode(errors="replace").decode()
        except (LookupError, ValueError):
            continue
    return content.decode("cp1252", "replace")


def _header(message: Message, name: str) -> str:
    value = message.get(name, "")
    try:
        parts = decode_header(value)
    except HeaderParseError:
        parts = [(str(value), None)]
    return " ".join(
        "".join(p if isinstance(p, str) else _decoded(p, charset) for p, charset in parts).split()
    )


def _body(message: Message) -> Iterator[str]:
    for part in message.walk():
        if not isinstance(content := part.get_payload(decode=True), bytes):
            continue
        if part.get_content_maintype() not in ("text", "multipart"):  # a broken multipart is left as text
            yield f"{part.get_content_type()} {part.get_filename('').encode(errors='replace').decode()}"
            continue
        text = _decoded(content, part.get_content_charset())[:_LONGEST_PART]
        if part.get_content_subtype() == "html":
            page = _PageText()
            page.feed(text.replace("<![", "<!-["))  # the parser raises on sections that it does not know
            page.close()
            text = "".join(page.pieces)
        yield text


def _cells(content: bytes) -> tuple[str, str, str]:
    """The sender, the subject, and all the text. Other headers may hold another filter's verdict."""
    try:
        message = email.message_from_bytes(content.removeprefix(_UTF8_MARK))
        sender, subject = _header(message, "From"), _header(message, "Subject")
        return sender, subject, "\n".join([sender, subject, *_body(message)])
    except (RecursionError, ValueError, LookupError):  # no message may stop the filter
        return "", "", _decoded(content[:_LONGEST_PART], None)


def _children(folder: Path) -> list[Path]:
    return sorted(child for child in folder.iterdir() if not _BOOKKEEPING.fullmatch(child.name))


def _is_maildir(path: Path) -> bool:
    return (path / "cur").is_dir() or ((path / "new").is_dir() and (path / "tmp").is_dir())


def _files(path: Path) -> Iterator[Path]:
    if not path.is_dir():
        yield path
        return
    for child in _children(path):
        looped = child.is_symlink() and path.resolve().is_relative_to(child.resolve())
        if not looped and (child.name in ("cur", "new") or not _is_maildir(path)):
            yield from _files(child)


def _messages(path: Path) -> Iterator[bytes]:
    if (kind := _kind(path)) == "mbox":
        with closing(mailbox.mbox(path, create=False)) as box:
            yield from map(box.get_bytes, box.iterkeys())
    elif kind == "message":
        yield path.read_bytes()
    elif path.stat().st_size > 0:  # an empty file is an empty mailbox
        warn(path, None, "this is neither a message nor an mbox file, and was left out")


def _name(path: Path) -> str:
    return Path(os.path.abspath(path)).name.lstrip(".").removesuffix(".mbox").removesuffix(".mbx")


def _boxes(given: str) -> list[tuple[str, Path]]:
    """Each mailbox with its label. A folder that holds only mailboxes gives each its own."""
    label, path = split_label(given)
    if label is None and path.is_dir() and not _is_maildir(path) and path.suffix != ".mbox":
        children = _children(path)
        if not any(_kind(child) == "message" for child in children):
            return [(_name(child), child) for child in children]
    return [(label or ("" if _kind(path) == "message" else _name(path)), path)]


def read_mail(paths: Sequence[str], labelled: bool, classes: Sequence[str] | None) -> Table:
    """A row of `COLUMNS` for each message. The name of a mailbox is its label, if `classes` allows it."""
    rows = []
    for given in paths:
        for label, box in _boxes(given):
            found = [
                (file, place, content)
                for file in _files(box)
                for place, content in enumerate(map(_cells, _messages(file)), 1)
            ]
            if classes is not None and split_label(given)[0] is None:
                label = next(
                    (
                        name
                        for name in (label, *classes)
                        if name in classes and name.casefold() == label.casefold()
                    ),
                    "",
                )
            if found and labelled and not label:
                example = f"{classes[-1] if classes else 'spam'}={box}"
                raise FileError(box, None, f"its name tells no class; give one, as in {quoted(example)}")
            rows += [[str(file), str(place), *cells[:2], label, cells[2]] for file, place, cells in found]
    if not rows:
        raise FileError(paths[0], None, "there is no mail here")
    return Table(paths[0], COLUMNS, rows, list(range(1, len(rows) + 1)), None, None)
