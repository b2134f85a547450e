"""Runs every example that the project shows."""

import doctest
import importlib.util
import os
import pkgutil
import re
import subprocess
import sys
from pathlib import Path

import fejer
import numpy as np
import pytest

ROOT = Path(__file__).resolve().parents[2]
BLOCK = re.compile(r"^( *)```python\n(.*?)^\1```", re.MULTILINE | re.DOTALL)
MODULES = [module.name for module in pkgutil.walk_packages(fejer.__path__, "fejer.")]
PAGES = [
    page
    for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
    if BLOCK.search(page.read_text("utf-8"))
]


def program_of(page):
    """The page's Python blocks on their own lines, so that a traceback points into the page."""
    text, lines = page.read_text("utf-8"), []
    for block in BLOCK.finditer(text):
        lines += [""] * (text.count("\n", 0, block.start(2)) - len(lines))
        lines += [line.removeprefix(block[1]) for line in block[2].splitlines()]
    return "\n".join(lines)


def run(script, folder):
    environment = os.environ | {"MPLBACKEND": "Agg", "PYTHONUTF8": "1"}
    done = subprocess.run(
        [sys.executable, script], cwd=folder, env=environment, capture_output=True, encoding="utf-8"
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def has_examples(name):
    source = importlib.util.find_spec(name).origin or ""
    return source.endswith(".py") and ">>> " in Path(source).read_text("utf-8")


@pytest.mark.parametrize("name", [name for name in MODULES if has_examples(name)])
def test_docstring_examples(name, tmp_path, monkeypatch):
    """An example may take `np`, `fejer` and the public names of its own package as imported."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "Agg")
    module, known = importlib.import_module(name), {"np": np, "fejer": fejer}
    for package in (fejer, sys.modules[module.__package__]):
        known |= {public: getattr(package, public) for public in getattr(package, "__all__", ())}
    outcome = doctest.testmod(module, verbose=False, extraglobs=known)
    assert outcome.attempted and not outcome.failed


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_page(page, tmp_path):
    script, folder = tmp_path / f"page-{page.name}", tmp_path / "empty"
    script.write_text(program_of(page), "utf-8")
    folder.mkdir()
    run(script, folder)


@pytest.mark.parametrize("example", sorted(ROOT.glob("examples/*.py")), ids=lambda example: example.name)
def test_example(example, tmp_path):
    assert run(example, tmp_path).strip()
