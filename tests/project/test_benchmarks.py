"""The parts of the benchmarks that decide who is right."""

import importlib
import itertools
from pathlib import Path

import numpy as np
import pytest


@pytest.fixture
def harness(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).resolve().parents[2] / "benchmarks")
    return lambda name: importlib.import_module(f"harness.{name}")


def test_the_standard_takes_the_exact_answer_and_no_near_one(harness):
    system = harness("workloads").system_of(np.array([[1.0, 1], [1, 0]]), upper=[1, 5], lo=0)
    y, error = np.array([3.0, 1]), harness("standard").projection_error
    assert error(system, y, np.array([1.0, 0]), np.array([2.0, 0])) == 0
    assert error(system, y, np.array([1 + 1e-7, 0]), np.array([2 - 1e-7, 0])) > 1
    assert error(system, y, np.array([1.0, 0]), np.array([1.0, 1])) > 1  # a slack row pushes
    assert error(system, y, np.array([1.0, -1e-12]), np.array([2.0, 0])) > 1


@pytest.mark.parametrize(
    "name", ["portfolio", "portfolio-ring", "cutting-stock-100", "kelley", "battery-288"]
)
def test_both_solvers_are_told_the_whole_change(harness, name):
    following = harness("following")
    steps = list(itertools.islice(harness("streams").GENERATED[name](np.random.default_rng(0)), 4))
    changes = following.changes_of(steps)
    cold = [following.WarmHighs().follow(step) for step in steps]
    assert following.disagreements(following.highs_replies(changes, 60), cold) == 0
    for last, change in zip(steps, changes[1:], strict=False):
        told, whole = change.applied_to(last.program()), change.step.program()
        assert abs(told.polyhedron.A - whole.polyhedron.A).max() == 0
        for part in ("lower", "upper", "bounds"):
            assert np.array_equal(getattr(told.polyhedron, part), getattr(whole.polyhedron, part))
        assert np.array_equal(told.c, whole.c)


def test_saved_times_are_reused_unless_the_limit_was_too_short(harness, tmp_path):
    Ledger, path = harness("rivals").Ledger, tmp_path / "peers.jsonl"
    assert Ledger(path).recall("a", 1, lambda: None) is None
    assert Ledger(path).recall("a", 1, lambda: [1.5]) is None
    assert Ledger(path).recall("a", 2, lambda: [1.5]) == [1.5]
    assert Ledger(path).recall("a", 9, lambda: [7.0]) == [1.5]
    path.write_text("my notes\n")
    with pytest.raises(SystemExit, match="name another file"):
        Ledger(path)
    assert path.read_text() == "my notes\n"
