"""Decoding, the limits on size, JSON, and writing that cannot damage a file."""

import bz2
import gzip
import json
import lzma
import math
import os
import pickle
import stat

import numpy as np
import pytest
from fejer.io import FileError, FileWarning, _text
from fejer.io._atomic import atomic_text
from fejer.io._json import read_json, to_json
from fejer.io._text import read_text

TEXT = "größe 1\nzwei 2\n"


@pytest.fixture
def file(tmp_path):
    return tmp_path / "file.txt"


@pytest.mark.parametrize("pack", [bytes, gzip.compress, bz2.compress, lzma.compress])
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_every_saved_form_gives_the_same_text(file, pack, end, encoding):
    file.write_bytes(pack(TEXT.replace("\n", end).encode(encoding)))
    assert read_text(file) == TEXT


def test_a_code_page_is_guessed_aloud_or_given(file):
    file.write_bytes(TEXT.encode("cp1252"))
    with pytest.warns(FileWarning, match="line 1: .*Windows-1252") as caught:
        assert read_text(file) == TEXT
    assert caught[0].filename == __file__
    file.write_bytes("цена".encode("cp1251"))
    assert read_text(file, "cp1251") == "цена"
    with pytest.raises(ValueError, match="encoding must name"):
        read_text(file, "hex")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (b" \n", "empty"),
        (b"a\nbcdefghij\0klmnop", "line 2: this is not a text file"),
        (bytes(100), "not a text file"),
        (b"PK\x03\x04...", "workbook"),
        (TEXT.encode("utf-16")[:-1], "not valid utf-16"),
        (gzip.compress(b"123" * 99)[:-5], "cut off"),
        (gzip.compress(b"123" * 99)[:-8] + bytes(8), "damaged"),
        (lzma.compress(b"123" * 99)[:20] + b"x" * 40, "damaged"),
    ],
    ids=range(9),
)
def test_what_is_no_text_is_refused(file, content, cause):
    file.write_bytes(content)
    with pytest.raises(FileError, match=cause) as caught:
        read_text(file)
    assert str(pickle.loads(pickle.dumps(caught.value))) == str(caught.value)


def test_a_small_gzip_that_never_ends_is_refused(file):
    file.write_bytes(gzip.compress(b" " * 2**24) * 20)
    with pytest.raises(FileError, match="unpacks to more than the limit"):
        read_text(file)


def test_a_file_past_the_limit_is_refused_unread(file):
    with file.open("wb") as stream:
        stream.truncate(_text.MOST_BYTES + 1)
    with pytest.raises(FileError, match="larger than the limit"):
        read_text(file)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('{"a": [1, 2', "cut off"),
        ('{"a": 1,\n}', "line 2: JSON allows no comma|trailing comma"),
        ("{'a': 1}", "double quotes"),
        ('{"a": 1, "a": 2}', "'a' appears twice"),
        ("[" * 100_000, "nested too deeply"),
        ("9" * 5000, "too large"),
    ],
    ids=range(6),
)
def test_bad_json_is_named(file, text, cause):
    file.write_text(text, encoding="utf-16")
    with pytest.raises(FileError, match=cause):
        read_json(file)


def test_json_is_valid_with_infinite_values():
    text = to_json({"x": np.array([[1, -math.inf], [math.nan, math.inf]]), "n": np.int8(3)})
    assert json.loads(text) == {"x": [[1, "-Infinity"], [None, "Infinity"]], "n": 3}


def test_a_failed_write_leaves_the_old_file(file):
    file.write_text("old")
    with pytest.raises(KeyboardInterrupt), atomic_text(file) as stream:
        stream.write("new" * 100_000)
        raise KeyboardInterrupt
    assert file.read_text() == "old"
    assert os.listdir(file.parent) == [file.name]


def test_a_write_keeps_links_and_permissions(file):
    file.write_text("old")
    file.chmod(0o640)
    (link := file.with_name("link")).symlink_to(file)
    with atomic_text(link) as stream:
        stream.write("new")
    assert link.is_symlink() and file.read_text() == "new"
    assert stat.S_IMODE(file.stat().st_mode) == 0o640


@pytest.mark.parametrize("suffix", [".gz", ".bz2", ".XZ"])
def test_the_suffix_asks_for_compression(file, suffix):
    with atomic_text(path := file.with_suffix(suffix)) as stream:
        stream.write(TEXT * 100)
    assert path.stat().st_size < 200
    assert read_text(path) == TEXT * 100


def test_nothing_is_compressed_past_what_is_read(file, monkeypatch):
    monkeypatch.setattr(_text, "EXPANSION_ALLOWANCE", 1000)
    with pytest.raises(FileError, match="uncompressed"), atomic_text(file.with_suffix(".gz")) as stream:
        stream.write("0" * 10**6)
    assert os.listdir(file.parent) == []


def test_a_missing_folder_is_reported_by_the_name_given(tmp_path):
    with pytest.raises(FileNotFoundError, match=r"out\.csv"), atomic_text(tmp_path / "absent" / "out.csv"):
        pass


def test_a_stray_byte_does_not_garble_the_rest(tmp_path):
    (path := tmp_path / "mixed.csv").write_bytes("größe,süße\n".encode() + "café".encode("cp1252"))
    with pytest.warns(FileWarning, match="line 2: stray bytes"):
        assert read_text(path) == "größe,süße\ncafé"
