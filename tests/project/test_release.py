"""What a release offered is still offered, and what it stored (in `released/`) still opens."""

import dataclasses
import importlib
import inspect
import json
import pickle
import re
import subprocess
import sys
from pathlib import Path

import fejer
import numpy as np
import pytest

RELEASES = sorted((Path(__file__).parent / "released").iterdir())
pytestmark = pytest.mark.parametrize("release", RELEASES, ids=lambda folder: folder.name)


def output_of(*words):
    command = [sys.executable, "-m", "fejer", *map(str, words)]
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout


def promises(release, pattern):
    lines = (release / "interface.txt").read_text().splitlines()
    found = [match.groups() for line in lines if (match := re.fullmatch(pattern, line))]
    assert found
    return found


def look_up(dotted):
    """The object of that name. For a field of a dataclass, the field."""
    thing = importlib.import_module("fejer")
    for name in dotted.split(".")[1:]:
        is_field = name in getattr(thing, "__dataclass_fields__", ())
        thing = thing.__dataclass_fields__[name] if is_field else getattr(thing, name)
    return thing


def stored_objects(release):
    return pickle.loads((release / "objects.pickle").read_bytes())


def test_names_and_parameters_remain(release):
    for (name,) in promises(release, r"([\w.]+)"):
        look_up(name)
    for name, wanted, place in promises(release, r"([\w.]+)\((\w+)(?: at (\d+))?\)"):
        parameters = inspect.signature(look_up(name)).parameters
        assert wanted in parameters, f"{name} has lost {wanted}"
        if place is not None:
            assert list(parameters).index(wanted) == int(place), f"{name} has moved {wanted}"
            assert parameters[wanted].kind is inspect.Parameter.POSITIONAL_OR_KEYWORD


def test_flags_remain(release):
    flags = promises(release, r"fejer (\w+) (--[\w-]+)")
    helps = {command: output_of(command, "--help") for command in dict(flags)}
    assert [pair for pair in flags if pair[1] not in re.findall(r"--[\w-]+", helps[pair[0]])] == []


def test_json_fields_remain(release):
    program = release / "program.npz"
    extras = {"solve": [], "project": ["--point", 9], "separate": [program]}
    replies = {name: json.loads(output_of(name, program, *words, "--json")) for name, words in extras.items()}
    fields = promises(release, r"fejer (\w+) --json: (\w+)")
    assert [(command, field) for command, field in fields if field not in replies[command]] == []


def test_programs_and_hulls_open(release):
    lp, hull, *_ = stored_objects(release)
    for program in (lp, fejer.read(release / "program.npz"), fejer.read(release / "program.mps")):
        assert fejer.solve(program).fun == pytest.approx(12)
        assert program.row_names == ("land", "labour")
    saved = fejer.read(release / "hull.npz")
    assert saved.cap == hull.cap == 0.5
    assert np.array_equal(saved.points, hull.points)


def test_pickled_results_have_every_field_and_keep_their_proofs(release):
    lp, _, _, results, others = stored_objects(release)
    assert fejer.check(results[0], lp)
    assert fejer.check(results[1], lp, [9, 9])
    for result in results + others:
        assert repr(result)
        assert all(hasattr(result, field.name) for field in dataclasses.fields(result))


def test_a_pickle_opens_before_the_package_is_imported(release):
    script = "import pickle, sys; print(pickle.load(open(sys.argv[1], 'rb'))[0].dim)"
    assert subprocess.check_output([sys.executable, "-c", script, release / "objects.pickle"]).strip() == b"2"


def test_classifiers_score_as_they_did_and_go_on_learning(release):
    _, hull, pickled, *_ = stored_objects(release)
    for model in (pickled, fejer.SlabClassifier.load(release / "classifier.json")):
        assert model.decision_function(hull.points) == pytest.approx(np.load(release / "scores.npy"))
        assert model.partial_fit(hull.points[:2], ["ham", "spam"]).points_.shape[0] == 42
    assert "spam" in output_of(
        "classify", "predict", release / "table.csv", "--model", release / "trained.json"
    )


def test_searches_keep_every_trial(release):
    assert len(fejer.lipschitz.IndexSearch.load(release / "search.json").result().trials) == 150
