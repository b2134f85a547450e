"""The files of `fejer classify` as points and labels."""

import argparse
import os
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from fejer._classify.kept import Labels
from fejer._classify.recipe import CATEGORY, NUMBER, TEXT, TRUTH, Recipe
from fejer._classify.saved import Saved, Source
from fejer._data.validation import Floats
from fejer.cli import _classify_mail as mail
from fejer.cli._classify_formats import bare_texts, holds_bare_texts, is_svmlight, read_svmlight
from fejer.cli._columns import Layout, doubt_default_labels, matched_layout, new_layout, read_labels, truth_of
from fejer.cli._command import file_options
from fejer.io._csv import unguard
from fejer.io._table import Table, parse_table, read_table
from fejer.io._text import FileError, as_text, is_workbook, quoted, read_bytes, warn

FORMATS = ("table", "mail", "svmlight", "lines")
_SWAMPING_DEVIATION = 5  # a text is a vector of length 1
_TABLE_FLAGS = ("label", "ignore", "text", "category", "scale")


@dataclass(frozen=True)
class Examples:
    table: Table
    points: Any
    labels: Labels | None
    source: Source
    saved: Saved | None  # the model so far
    terms: set[str]  # of these rows
    numbers: dict[int, Floats]  # the table's columns of numbers, as they were read
    is_mail: bool


def _format(args: argparse.Namespace) -> str | None:
    """None if the file is a table or, perhaps, bare texts."""
    if args.format is None and all(map(mail.is_mail, args.files)):
        return "mail"
    if len(args.files) > 1 and args.format != "mail":
        for path in args.files:
            os.stat(mail.split_label(path)[1])
        raise ValueError("only mail may come in several files; give one table at a time")
    return args.format or ("svmlight" if is_svmlight(args.files[0]) else None)


def _reads_one_text(saved: Saved | None) -> bool:
    return saved is not None and saved.source.recipe is not None and saved.source.recipe.kinds == (TEXT,)


def _class_names(saved: Saved) -> list[str]:
    return [str(name) for name in saved.model.classes.tolist()]


def _table(args: argparse.Namespace, saved: Saved | None) -> Table:
    """Among texts a header is hard to tell, but the flags or the model may settle it."""
    path = args.files[0]
    if (saved is None and not args.text) or (saved is not None and saved.source.recipe is None):
        return read_table(path, **file_options(args))
    content = read_bytes(path)
    source = content if is_workbook(content) else as_text(path, content, args.encoding)
    if saved is not None and isinstance(source, str) and args.action == "predict" and _reads_one_text(saved):
        name = (saved.source.features and saved.source.features[0]) or None
        if args.format == "lines" or (
            not args.format and holds_bare_texts(path, source, name, _class_names(saved))
        ):
            return bare_texts(path, source, name)
    parsed = partial(parse_table, path, source, decimal=args.decimal, sheet=args.sheet)
    if args.header is not None:
        return parsed(args.header)
    if saved is not None and saved.source.features is None:
        table = parsed(False)
        is_data = len(table) == 1 or not set(table.rows[0]).isdisjoint(_class_names(saved))
        return table if is_data else parsed(None)
    table = parsed(None)
    needs_names = saved is not None or not all(key.lstrip("-").isdigit() for key in args.text)
    return parsed(True) if needs_names and table.names is None and len(table) > 1 else table


def _truths(table: Table, column: int) -> Floats:
    values = [truth_of(row[column]) for row in table.rows]
    if None in values:
        row = values.index(None)
        raise table._fault(row, column, f"{quoted(table.rows[row][column])} is neither true nor false")
    return np.array(values, dtype=np.float64)


def _source(table: Table, layout: Layout, recipe: Recipe | None) -> Source:
    assert layout.label is not None
    if table.names is None:
        return Source(columns=(*layout.features, layout.label), recipe=recipe)
    return Source(tuple(table.names[j] for j in layout.features), table.names[layout.label], recipe=recipe)


def _labels(args: argparse.Namespace, table: Table, column: int | None, saved: Saved | None) -> Labels | None:
    classes = None if saved is None else saved.model.classes
    if args.action == "predict":
        return None if column is None else read_labels(table, column, classes, partial=True)
    if column is None:
        raise FileError(table.path, None, "the column of labels is missing; name it with --label")
    return read_labels(table, column, classes)


def _from_table(
    args: argparse.Namespace, table: Table, layout: Layout, kinds: list[str], saved: Saved | None
) -> Examples:
    labels = _labels(args, table, layout.label, saved)
    columns = list(zip(layout.features, kinds, strict=True))
    plain = [j for j, kind in columns if kind == NUMBER]
    numbers = dict(zip(plain, table.numbers(plain).T, strict=True)) if plain else {}
    measured = [
        numbers[j] if kind == NUMBER else _truths(table, j) for j, kind in columns if kind in (NUMBER, TRUTH)
    ]
    points: Any = np.column_stack(measured) if measured else np.empty((len(table), 0))
    if saved is not None:
        source = saved.source
    else:
        if TEXT in kinds and not args.scale:
            for j in [j for j, values in numbers.items() if values.std() > _SWAMPING_DEVIATION][:1]:
                cause = f"the numbers in column {table.title(j)} are large beside the text's"
                warn(table.path, None, f"{cause}, which makes the fit slow and poor; add --scale")
        as_they_stand = len(plain) == len(kinds) and not args.scale
        source = _source(
            table, layout, None if as_they_stand else Recipe.fitted(kinds, points, bool(args.scale))
        )
    terms: set[str] = set()
    if source.recipe is not None:
        worded = [j for j, kind in columns if kind in (CATEGORY, TEXT)]
        points, terms = source.recipe.applied(
            points, [[unguard(row[j]) for j in worded] for row in table.rows]
        )
    return Examples(table, points, labels, source, saved, terms, numbers, table.names is mail.COLUMNS)


def _from_svmlight(args: argparse.Namespace, saved: Saved | None) -> Examples:
    table, points = read_svmlight(args.files[0], args.encoding)
    if saved is not None:
        model, source = saved.model, saved.source
        if source.recipe is not None:
            raise FileError(
                table.path, None, "the model was trained on a table, and needs that table's columns"
            )
        if points.shape[1] > model.dim:
            if source != Source() or isinstance(model.kept.points, np.ndarray):
                cause = (
                    f"there is an index {points.shape[1] - 1}, and the model's run from 0 to {model.dim - 1}"
                )
                raise FileError(table.path, None, cause)
            saved = replace(saved, model=model.widened(points.shape[1]))
        points.resize(len(table), saved.model.dim)
    source = Source() if saved is None else saved.source
    return Examples(table, points, _labels(args, table, 0, saved), source, saved, set(), {}, False)


def read_examples(args: argparse.Namespace, saved: Saved | None) -> Examples:
    kind = _format(args)
    for name in _TABLE_FLAGS if kind in ("mail", "svmlight") else ():
        if getattr(args, name):
            raise ValueError(
                f"--{name} applies to tables, and this is {'mail' if kind == 'mail' else 'svmlight'}"
            )
    if kind == "svmlight":
        return _from_svmlight(args, saved)
    if kind == "lines" and not (args.action == "predict" and _reads_one_text(saved)):
        raise ValueError("--format lines is for predict, with a model that was trained on one text")
    if kind == "mail":
        if saved is not None and not _reads_one_text(saved):
            raise ValueError("mail needs a model that was trained on mail, or on one column of text")
        table = mail.read_mail(
            args.files, args.action != "predict", None if saved is None else _class_names(saved)
        )
        label = mail.LABEL if any(row[mail.LABEL] for row in table.rows) else None
        return _from_table(args, table, Layout([mail.TEXT], label), [TEXT], saved)
    table = _table(args, saved)
    if saved is not None:
        layout, recipe = matched_layout(table, saved, args.label), saved.source.recipe
        return _from_table(
            args, table, layout, list(recipe.kinds) if recipe else [NUMBER] * saved.width, saved
        )
    described = {TEXT: args.text or (), CATEGORY: args.category or ()}
    layout, kinds = new_layout(table, args.label, args.ignore or (), described)
    examples = _from_table(args, table, layout, kinds, None)
    if args.label is None and layout.label is not None and examples.labels is not None:
        doubt_default_labels(table, layout.label, examples.labels)
    return examples
