"""The classifier on texts: fits against LinearSVC, updates against SGDClassifier, and the error allowed."""

import argparse
import time
from functools import partial
from typing import Any

import fejer
import numpy as np
import scipy.sparse as sp
from harness.measuring import DATA, fastest
from sklearn.feature_extraction.text import HashingVectorizer
from sklearn.linear_model import SGDClassifier
from sklearn.model_selection import train_test_split
from sklearn.preprocessing import normalize
from sklearn.svm import LinearSVC

from suites.clouds import heading

NEW_DOCUMENTS, WORDS_IN_DOCUMENT, FIRST_MESSAGES = 20_000, 14, 4_000


def documents(count: int, seed: int, classes: int = 2, words: int = 30_000) -> tuple[Any, np.ndarray]:
    """Short texts as unit rows of word counts, by Zipf's law. 3% are mislabelled."""
    rng = np.random.default_rng(seed)
    labels = 1 + (5 * rng.random(count)).astype(int)
    labels[labels >= classes] = 0
    usage = np.exp(0.9 * rng.normal(size=(classes, words))) / np.arange(10, words + 10)
    drawn = np.stack([rng.choice(words, (count, WORDS_IN_DOCUMENT), p=row / row.sum()) for row in usage])
    columns = drawn[labels, np.arange(count)].ravel()
    X = sp.csr_matrix(
        (np.ones(len(columns)), columns, WORDS_IN_DOCUMENT * np.arange(count + 1)), (count, words)
    )
    X.sum_duplicates()
    mislabelled = rng.random(count) < 0.03
    return normalize(X), (labels + mislabelled * rng.integers(1, classes, count)) % classes


def fits(count: int, seed: int) -> None:
    heading("Documents", "Classes", "fejer", "LinearSVC", "Times as long", "Accuracy", "LinearSVC's", "nu")
    for size, classes in ((count, 2), (10 * count, 2), (count, 3)):
        X, y = documents(size + NEW_DOCUMENTS, seed, classes)
        (ours, model), (theirs, peer) = (
            fastest(partial(estimator.fit, X[:size], y[:size]), 3 if size == count else 1)
            for estimator in (fejer.SlabClassifier(threads=1), LinearSVC())
        )
        scores = " | ".join(f"{each.score(X[size:], y[size:]):.1%}" for each in (model, peer))
        times = f"{ours:.3g} s | {theirs:.3g} s | {ours / theirs:.2g}"
        print(f"| {size:,} | {classes} | {times} | {scores} | {np.median(model.nu_):.2g} |")


def updates(X: Any, y: np.ndarray, added: int) -> None:
    first, end = FIRST_MESSAGES, FIRST_MESSAGES + added
    rows = [(X[row], y[row : row + 1]) for row in range(first, end)]

    def mean_seconds(model: Any) -> float:
        start = time.perf_counter()
        for row in rows:
            model.partial_fit(*row)
        return (time.perf_counter() - start) / added

    heading(f"One more SMS after {first:,}, mean of {added}", "fejer", "SGDClassifier", "Times as long")
    theirs = mean_seconds(SGDClassifier().fit(X[:first], y[:first]))
    for given in ({}, {"max_error": 0.01}, {"nu": 0.1}):
        model = fejer.SlabClassifier(threads=1, **given).fit(X[:first], y[:first])
        ours, fresh = mean_seconds(model), fejer.SlabClassifier(model.nu_[0]).fit(X[:end], y[:end])
        assert np.allclose(model.decision_function(X), fresh.decision_function(X), atol=1e-5)
        name = ", ".join(f"{key}={value}" for key, value in given.items()) or "Defaults"
        print(f"| {name} | {1e3 * ours:.2g} ms | {1e3 * theirs:.2g} ms | {ours / theirs:.2g} |")


def risks(name: str, X: Any, y: np.ndarray, count: int, max_error: float, seeds: range) -> None:
    errors, undecided = [], []
    for seed in seeds:
        old, new, old_labels, labels = train_test_split(X, y, train_size=count, random_state=seed)
        answers = fejer.SlabClassifier(max_error=max_error, undecided=-1).fit(old, old_labels).predict(new)
        errors.append(np.mean((answers != labels)[answers >= 0]))
        undecided.append(np.mean(answers < 0))
    over = f"{sum(error > max_error for error in errors)} of {len(seeds)}"
    print(
        f"| {name}, {count:,} | {max_error:.1%} | {np.mean(errors):.2%} | {over} | {np.mean(undecided):.1%} |"
    )


def main(quick: bool = False, seed: int = 0) -> None:
    fits(2_000 if quick else 20_000, seed)
    sets = [("Documents", *documents(25_000, seed), 5_000, 0.05)]
    if (DATA / "labelled").is_dir():
        with open(DATA / "labelled" / "sms.tsv", encoding="utf-8") as file:
            labels, texts = zip(*(line.split("\t", 1) for line in file), strict=True)
        X, y = HashingVectorizer().transform(texts), 1 * (np.array(labels) == "spam")
        updates(X, y, 50 if quick else 500)
        table = np.loadtxt(DATA / "labelled" / "spambase.csv", delimiter=",")
        sets += [("SMS", X, y, 4_000, 0.01), ("Spambase", np.log1p(table[:, :-1]), table[:, -1], 3_000, 0.03)]
    else:
        print("\nThe SMS messages are absent; set FEJER_DATA to the folder of public data.")
    heading("Trained on", "max_error", "Mean error on new points", "Splits above it", "Undecided")
    for case in sets:
        risks(*case, range(seed, seed + (3 if quick else 30)))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true")
    parser.add_argument("--seed", type=int, default=0)
    main(**vars(parser.parse_args()))
