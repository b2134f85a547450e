"""fejer classify: train a slab classifier on a table, update it, and label new rows."""

import argparse
import os
import warnings
from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from fejer._classify.model import Labels, check_settings, learn
from fejer._classify.saved import Saved, read_model, write_model
from fejer._data.validation import Floats
from fejer._run.options import Options
from fejer.cli._columns import Layout, doubt_default_labels, matched_layout, new_layout, read_labels
from fejer.cli._command import (
    Command,
    Outcome,
    add_file_flags,
    add_output_flags,
    add_solver_flags,
    file_options,
    solver_options,
)
from fejer.io._csv import unguard, write_csv
from fejer.io._table import Table, read_table
from fejer.io._text import FileError, quoted

_FLAGS_OF = {
    "train": ("label", "ignore", "nu", "max_samples"),
    "update": ("label", "nu", "max_samples"),
    "predict": ("label", "output"),
}


@dataclass(frozen=True)
class _Inputs:
    table: Table
    layout: Layout
    points: Floats
    labels: Labels | None
    saved: Saved | None


def _nu(text: str) -> float | str:
    try:
        return text if text == "auto" else float(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is neither a number nor auto") from None


def _add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "action", choices=tuple(_FLAGS_OF), help="make a model, add rows to it, or label rows"
    )
    parser.add_argument("table", metavar="TABLE", help="a table with a row for each point")
    parser.add_argument("--model", required=True, metavar="FILE", help="the model, a JSON file")
    parser.add_argument(
        "--label", metavar="COLUMN", help="name or number of the column of labels (default: the last)"
    )
    parser.add_argument(
        "--ignore", action="append", metavar="COLUMN", help="a column that is no feature; may be repeated"
    )
    parser.add_argument("--nu", type=_nu, help="softness of the margin, from 0 (hard) to 1 (default: auto)")
    parser.add_argument("--max-samples", type=int, metavar="N", help="keep only the newest N rows")
    add_solver_flags(parser, omit=("method", "time_limit", "max_iter"))
    add_file_flags(parser)
    output = add_output_flags(parser, plot=None)
    output.add_argument("-o", "--output", metavar="FILE", help="write the rows with their predictions as CSV")


def _check_flags(args: argparse.Namespace) -> None:
    for name in ("ignore", "nu", "max_samples", "output"):
        if getattr(args, name) is not None and name not in _FLAGS_OF[args.action]:
            raise ValueError(f"--{name.replace('_', '-')} does not apply to {args.action}")
    check_settings("auto" if args.nu is None else args.nu, args.max_samples)
    paths = [os.path.realpath(path) for path in (args.table, args.model, args.output) if path is not None]
    if len(set(paths)) < len(paths):
        raise ValueError("the table, --model and --output must be different files")


def _load(args: argparse.Namespace) -> _Inputs:
    _check_flags(args)
    saved = None if args.action == "train" else read_model(args.model)
    table = read_table(args.table, **file_options(args))
    if saved is None:
        layout = new_layout(table, args.label, args.ignore or ())
    else:
        layout = matched_layout(table, saved, args.label)
    labels = None
    if args.action == "predict":
        if layout.label is not None and saved is not None:
            labels = read_labels(table, layout.label, saved.model.classes, partial=True)
    elif layout.label is None:
        raise FileError(table.path, None, "the column of labels is missing; name it with --label")
    else:
        labels = read_labels(table, layout.label, None if saved is None else saved.model.classes)
        if saved is None and args.label is None:
            doubt_default_labels(table, layout.label, labels)
    return _Inputs(table, layout, table.numbers(layout.features), labels, saved)


def _learn(args: argparse.Namespace, inputs: _Inputs) -> Outcome:
    table, layout, saved = inputs.table, inputs.layout, inputs.saved
    assert inputs.labels is not None and layout.label is not None
    nu = args.nu if args.nu is not None else "auto" if saved is None else saved.nu
    most = args.max_samples or (saved.max_samples if saved else None)
    options = Options().merged(
        {name: value for name, value in solver_options(args).items() if name != "comm"}
    )
    model = learn(saved.model if saved else None, inputs.points, inputs.labels, nu, most, options)
    if len(model.classes) < 2:
        cause = f"all {len(model.labels):,} rows kept have the label {quoted(str(model.classes[0]))}"
        if saved is None:
            raise FileError(table.path, None, f"there is only one class: {cause}, and a slab needs two")
        warnings.warn(f"{cause}, so every row is undecided until another class comes", stacklevel=1)
    if saved is not None:
        if new := [name for name in model.classes.tolist() if name not in saved.model.classes.tolist()]:
            warnings.warn(f"new to the model: {', '.join(quoted(str(name)) for name in new)}", stacklevel=1)
        learnt = replace(saved, model=model, nu=nu, max_samples=most)
    elif table.names is None:
        learnt = Saved(model, nu, most, columns=(*layout.features, layout.label))
    else:
        learnt = Saved(
            model, nu, most, tuple(table.names[j] for j in layout.features), table.names[layout.label]
        )
    proven = all(rule.proven for rule in model.rules)
    if not proven:
        warnings.warn("a slab was not proven the widest; scale the features", stacklevel=1)
    predicted, _, decided = model.decide(model.points)
    facts = {
        "rows": len(model.labels),
        "features": model.points.shape[1],
        "label": layout.label + 1 if table.names is None else table.names[layout.label],
        "classes": dict(sorted(Counter(model.labels.tolist()).items())),
        "nu": [rule.nu for rule in model.rules],
        "width": [rule.width for rule in model.rules],
        "support": len(model.support),
        "undecided": int(np.sum(~decided)),
        "wrong": int(np.sum(decided & (predicted != model.labels))),
    }
    return Outcome(
        None,
        list(facts.items()),
        facts,
        save=lambda: write_model(learnt, args.model),
        exit_status=int(not proven),
    )


def _write_predictions(path: str, inputs: _Inputs, added: dict[str, list[object]]) -> None:
    table = inputs.table
    header = list(table.names or (f"column {j + 1}" for j in range(table.width)))
    for name in added:
        while name in header:
            name += "_"
        header.append(name)
    cells = np.array([[unguard(cell) for cell in row] for row in table.rows], dtype=object)
    cells[:, inputs.layout.features] = inputs.points
    write_csv(path, header, ([*row, *more] for row, *more in zip(cells, *added.values(), strict=True)))


def _predict(args: argparse.Namespace, inputs: _Inputs) -> Outcome:
    assert inputs.saved is not None
    best, scores, decided = inputs.saved.model.decide(inputs.points)
    answers = [label if sure else None for label, sure in zip(best.tolist(), decided, strict=True)]
    added: dict[str, list[object]] = {
        "predicted": answers,
        "leaning": best.tolist(),
        "score": scores.tolist(),
    }
    facts = {"rows": len(answers), "undecided": int(np.sum(~decided))}
    if inputs.labels is not None:
        pairs = zip(answers, inputs.labels.tolist(), strict=True)
        facts["wrong"] = sum(None not in pair and pair[0] != pair[1] for pair in pairs)
    lines: list[tuple[str, object]] = []
    if args.output is None:
        for line, label, sure in zip(inputs.table.lines, best.tolist(), decided, strict=True):
            lines.append((f"line {line}", label if sure else f"undecided, leaning to {label}"))
    save = None if args.output is None else lambda: _write_predictions(args.output, inputs, added)
    return Outcome(None, [*lines, *facts.items()], {**facts, **added}, save=save)


COMMAND = Command(
    name="classify",
    help="train a slab classifier on a table, update it, or label new rows",
    example="fejer classify train mail.csv --label kind --model filter.json\n"
    "fejer classify update corrections.csv --model filter.json\n"
    "fejer classify predict inbox.csv --model filter.json --output sorted.csv",
    add_arguments=_add_arguments,
    load=_load,
    run=lambda args, inputs: (_predict if args.action == "predict" else _learn)(args, inputs),
)
