"""A room uses only the rooms before it."""

import ast
import re
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
CPP_ROOMS = """parallel linalg model proof simplex stages engine pseudo hulls jobs permutations lipschitz
    bindings""".split()  # noqa: SIM905
PYTHON_ROOMS = """_blas _core _cores _data _check models _ranks _run _jobs _conflict io _classify mpi
    permutations lipschitz plot backends cli _moved __main__ __init__""".split()  # noqa: SIM905


def cpp_uses():
    for path in sorted((ROOT / "cpp").rglob("*.[ch]pp")):
        place = path.relative_to(ROOT / "cpp")
        for room in re.findall(r'^#include "(\w+)/', path.read_text(), re.MULTILINE):
            yield place, place.parts[0], room


def imported_modules(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path} has a relative import, which this test would not follow"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def python_uses():
    package = ROOT / "python" / "fejer"
    for path in sorted(package.rglob("*.py")):
        place = path.relative_to(package)
        for top, room, *_ in (f"{name}.".split(".") for name in imported_modules(path)):
            if top == "fejer":
                yield place, place.parts[0].removesuffix(".py"), room if room in PYTHON_ROOMS else "__init__"


@pytest.mark.parametrize(("uses", "rooms"), [(cpp_uses, CPP_ROOMS), (python_uses, PYTHON_ROOMS)])
def test_no_room_uses_a_later_one(uses, rooms):
    found = list(uses())
    assert len(found) > 100
    # The command line is the package's first user, and may import it whole.
    found = [(place, own, used) for place, own, used in found if (own, used) != ("cli", "__init__")]
    assert [
        f"{place} uses {used}" for place, own, used in found if rooms.index(used) > rooms.index(own)
    ] == []


def test_the_checker_shares_nothing_with_the_solver():
    assert {used for _, own, used in python_uses() if own == "_check"} == {"_check", "_data"}
