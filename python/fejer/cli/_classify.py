"""fejer classify: train a slab classifier on a table or on mail, update it, and label new rows."""

import argparse
import os
import time
import warnings
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from fejer._classify.appraisal import Appraisal, held_back, weightiest
from fejer._classify.kept import Kept
from fejer._classify.learning import doubts, learn
from fejer._classify.model import Model
from fejer._classify.recipe import CATEGORY
from fejer._classify.saved import Saved, read_model, write_model
from fejer._classify.settings import Settings
from fejer._run.log import write_line
from fejer._run.options import Options
from fejer.cli import _classify_mail as mail
from fejer.cli._classify_inputs import FORMATS, Examples, read_examples
from fejer.cli._command import (
    Command,
    Outcome,
    add_file_flags,
    add_output_flags,
    add_solver_flags,
    solver_options,
)
from fejer.cli._report import MOST_SHOWN
from fejer.io._csv import unguard, write_csv
from fejer.io._text import FileError, quoted
from fejer.plot._abstention import draw_appraisal

_SETTINGS = ("nu", "max_samples", "max_error", "class_weight")
_FLAGS_OF = {
    "train": ("ignore", "text", "category", "scale", *_SETTINGS),
    "update": _SETTINGS,
    "predict": ("output",),
}

Lines = list[tuple[str, object]]


def _nu(text: str) -> float | str:
    try:
        return text if text == "auto" else float(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is neither a number nor auto") from None


def _share(text: str) -> float:
    try:
        return float(text[:-1]) / 100 if text.endswith("%") else float(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a share such as 0.01 or 1%") from None


def _cost(text: str) -> tuple[str, float] | str:
    label, _, weight = text.rpartition("=")
    try:
        return text if text == "balanced" else (label or text, float(weight if label else ""))
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is neither LABEL=NUMBER nor balanced") from None


def _add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("action", choices=tuple(_FLAGS_OF), help="make a model, add rows to it, or label rows")
    add("files", nargs="+", metavar="FILE", help="a table, an svmlight file, or mailboxes as [LABEL=]PATH")
    add(
        "--model",
        required=True,
        metavar="FILE",
        help="the model, a JSON file; it contains what it was trained on",
    )
    add = parser.add_argument_group("columns, by name or number").add_argument
    add("--label", metavar="COLUMN", help="the column of labels (default: the last that no other flag names)")
    repeated: dict[str, Any] = {"action": "append", "metavar": "COLUMN"}
    add("--text", **repeated, help="a column of free text; may be repeated")
    add("--category", **repeated, help="a column of categories, if they are not plainly so; may be repeated")
    add("--ignore", **repeated, help="a column that is no feature; may be repeated")
    add(
        "--scale",
        action="store_true",
        default=None,
        help="give each column of numbers mean 0 and deviation 1",
    )
    add = parser.add_argument_group("the model").add_argument
    add(
        "--max-error",
        type=_share,
        metavar="SHARE",
        help="leave just enough undecided to err this often, as 1%%",
    )
    cost = "what it costs to misfile a class (default: 1), or balanced; may be repeated"
    add("--class-weight", type=_cost, action="append", metavar="LABEL=COST", help=cost)
    add("--nu", type=_nu, help="softness of the margin, from 0 (hard) to 1 (default: auto)")
    add("--max-samples", type=int, metavar="N", help="keep only the newest N rows")
    add_solver_flags(parser, omit=("method", "max_iter"))
    add_file_flags(parser).add_argument("--format", choices=FORMATS, help="if it is not found out rightly")
    output = add_output_flags(parser, plot="the error against the share undecided")
    output.add_argument("-o", "--output", metavar="FILE", help="write the rows with their predictions as CSV")


def _settings(args: argparse.Namespace, earlier: Settings, classes: list[Any]) -> Settings:
    given = {name: value for name in (*_SETTINGS, "tol") if (value := getattr(args, name)) is not None}
    if (costs := args.class_weight) is not None:
        if "balanced" in costs and len(costs) > 1:
            raise ValueError("--class-weight balanced leaves no room for other weights")
        named = {str(label): label for label in classes}
        given["class_weight"] = costs[0] if "balanced" in costs else {named.get(k, k): v for k, v in costs}
    return replace(earlier, **given)


def _load(args: argparse.Namespace) -> Examples:
    for name in (*_FLAGS_OF["train"], "output"):
        if getattr(args, name) is not None and name not in _FLAGS_OF[args.action]:
            raise ValueError(f"--{name.replace('_', '-')} does not apply to {args.action}")
    _settings(args, Settings(), [])
    read = {os.path.realpath(mail.split_label(path)[1]) for path in args.files}
    others = [os.path.realpath(path) for path in (args.model, args.output) if path is not None]
    if len(read.union(others)) < len(read) + len(others):
        raise ValueError("the table, --model and --output must be different files")
    return read_examples(args, None if args.action == "train" else read_model(args.model))


def _described(figures: dict[str, Any]) -> Lines:
    rows, undecided, wrong = figures["rows"], figures["undecided"], figures["wrong"]
    lines: Lines = [("  undecided", f"{undecided:,} of {rows:,} ({figures['undecided_share']:.1%})")]
    if figures["error"] is not None:
        lines.append(("  wrong", f"{wrong:,} of the other {rows - undecided:,} ({figures['error']:.2%})"))
    return lines


def _picture(appraisal: Appraisal | None, model: Model) -> Callable[[], Any] | None:
    if appraisal is None or len(appraisal.mistaken) == 0:
        return None
    return lambda: draw_appraisal(appraisal, model.settings.max_error)


def _fit(args: argparse.Namespace, examples: Examples, options: Options) -> Model:
    assert examples.labels is not None
    old = None if examples.saved is None else examples.saved.model
    new = Kept.of(examples.points, examples.labels)
    known = [] if old is None else old.classes.tolist()
    unknown = [name for name in new.classes.tolist() if name not in known]
    settings = _settings(args, Settings() if old is None else old.settings, known + unknown)
    if args.class_weight is not None:
        settings.check_labels(known + unknown)
    model = learn(old, new, settings, options)
    if np.count_nonzero(model.kept.totals) < 2:
        cause = f"all {len(model.kept):,} rows kept have the label {quoted(str(model.kept.labels[0]))}"
        if old is None:
            raise FileError(
                examples.table.path, None, f"there is only one class: {cause}, and a slab needs two"
            )
        warnings.warn(f"{cause}, so every row is undecided until another class comes", stacklevel=1)
    if old is not None and unknown:
        warnings.warn(f"new to the model: {', '.join(quoted(str(name)) for name in unknown)}", stacklevel=1)
    for doubt in doubts(model, options):
        warnings.warn(doubt, stacklevel=1)
    return model


def _facts(saved: Saved) -> dict[str, Any]:
    model, source, recipe = saved.model, saved.source, saved.source.recipe
    columns = source.features or [j + 1 for j in source.columns or ()]
    return {
        "rows": len(model.kept),
        "features": model.dim if recipe is None else len(recipe.shifts) + len(recipe.terms),
        "categories": (recipe and [columns[place] for place in recipe.places(CATEGORY)]) or None,
        "label": source.label or (source.columns[-1] + 1 if source.columns else None),
        "classes": dict(sorted(Counter(model.kept.labels.tolist()).items())),
        "nu": [rule.nu for rule in model.rules],
        "width": [rule.width for rule in model.rules],
        "support": len(model.support),
    }


def _learn(args: argparse.Namespace, examples: Examples) -> Outcome:
    assert examples.labels is not None
    options = Options().merged(
        {name: value for name, value in solver_options(args).items() if name != "comm"}
    )
    began = time.monotonic()
    model, source = _fit(args, examples, options), examples.source
    if source.recipe is not None:
        source = replace(source, recipe=source.recipe.naming(model.kept.points, examples.terms))
    if examples.saved is None:
        if options.verbose:
            write_line("training again without a fifth of the rows, to measure the error on them")
        left = max(0.0, options.seconds_allowed - (time.monotonic() - began))
        appraisal = held_back(model, replace(options, time_limit=left))
        heading = (
            "held back",
            "too few rows, or too little time" if appraisal is None else "a fifth of the rows",
        )
    else:
        appraisal = Appraisal.of(examples.saved.model, examples.points, examples.labels)
        heading = ("new rows", "before they were learnt")
    saved = Saved(model, source)
    facts, telling, figures = _facts(saved), weightiest(saved, MOST_SHOWN), appraisal and appraisal.figures()
    lines: Lines = [
        *facts.items(),
        *((f"for {label}", names or None) for label, names in telling.items()),
        heading,
    ]
    trained = Appraisal.of(model, model.kept.points, model.kept.labels).figures()
    facts |= {
        "undecided": trained["undecided"],
        "wrong": trained["wrong"],
        "held_back": figures,
        "weightiest": telling,
    }
    return Outcome(
        None,
        lines + (_described(figures) if figures else []),
        facts,
        draw=_picture(appraisal, model),
        save=lambda: write_model(saved, args.model),
        exit_status=int(not model.proven or model.unreviewed is None),
    )


def _write_predictions(path: str, examples: Examples, added: dict[str, list[object]]) -> None:
    table = examples.table
    width = mail.LABEL if examples.is_mail else table.width
    header = list(table.names or (f"column {j + 1}" for j in range(width)))[:width]
    for name in added:
        while name in header:
            name += "_"
        header.append(name)
    cells = np.array([[unguard(cell) for cell in row[:width]] for row in table.rows], dtype=object)
    for column, values in examples.numbers.items():
        cells[:, column] = values
    write_csv(path, header, ([*row, *more] for row, *more in zip(cells, *added.values(), strict=True)))


def _predict(args: argparse.Namespace, examples: Examples) -> Outcome:
    assert examples.saved is not None
    model, table = examples.saved.model, examples.table
    best, scores, decided = model.decide(examples.points)
    answers = [label if sure else None for label, sure in zip(best.tolist(), decided, strict=True)]
    added: dict[str, list[object]] = {
        "predicted": answers,
        "leaning": best.tolist(),
        "score": scores.tolist(),
    }
    facts: dict[str, object] = {"rows": len(answers), "undecided": int(np.sum(~decided))}
    appraisal = None if examples.labels is None else Appraisal.of(model, examples.points, examples.labels)
    if appraisal is not None:
        facts["wrong"] = appraisal.figures()["wrong"]
    places = [f"line {line}" for line in table.lines]
    if examples.is_mail:
        places = [f"{file} #{number}" for file, number, *_ in table.rows]
    lines: Lines = []
    if args.output is None:
        for place, label, sure in zip(places, best.tolist(), decided, strict=True):
            lines.append((place, label if sure else f"undecided, leaning to {label}"))
    save = None if args.output is None else lambda: _write_predictions(args.output, examples, added)
    members = {**facts, **added} | ({"messages": places} if examples.is_mail else {})
    return Outcome(None, [*lines, *facts.items()], members, draw=_picture(appraisal, model), save=save)


COMMAND = Command(
    name="classify",
    help="train a slab classifier on a table or on mail, update it, or label new rows",
    example="fejer classify train sms.tsv --text 2 --max-error 0.01 --model filter.json\n"
    "fejer classify update spam=missed.mbox --model filter.json\n"
    "fejer classify predict inbox.csv --model filter.json --output sorted.csv",
    add_arguments=_add_arguments,
    load=_load,
    run=lambda args, examples: (_predict if args.action == "predict" else _learn)(args, examples),
)
