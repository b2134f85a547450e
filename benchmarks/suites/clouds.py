"""Separating point clouds against PIQP, learning online, growth with the points, and accuracy on spambase."""

import argparse
import copy
import os
import subprocess
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import fejer
import numpy as np
import scipy.sparse as sp
from harness import peers, workloads
from harness.measuring import DATA, fastest

MEMORY_PROBE = """
import sys
from suites import clouds
def kilobytes(name):
    return next(int(line.split()[1]) for line in open("/proc/self/status") if line.startswith(name))
points = clouds.SHAPES[sys.argv[1]](int(sys.argv[2]), int(sys.argv[3]))
open("/proc/self/clear_refs", "w").write("5")  # forgets the peak so far
before = kilobytes("VmRSS")
clouds.separate(*points)
print(kilobytes("VmHWM") - before)
"""


def overlapping(count: int, seed: int, dim: int = 50) -> tuple[np.ndarray, np.ndarray]:
    rng = np.random.default_rng(seed)
    labels = rng.random(count) < 0.5
    return rng.normal(size=(count, dim)) + 0.4 * labels[:, None], labels


def soft(count: int, seed: int) -> tuple[Any, ...]:
    points, labels = overlapping(count, seed)
    return points[labels], points[~labels], 2 / (0.3 * count)


def documents(count: int, seed: int, words: int = 20_000, length: int = 40) -> tuple[Any, ...]:
    """Counts of words by Zipf's law, labelled by a linear rule, with the soft margin nu = 0.3."""
    rng = np.random.default_rng(seed)
    rates = 1 / np.arange(10, words + 10)
    used = rng.choice(words, count * length, p=rates / rates.sum())
    counts = sp.csr_array((np.ones(len(used)), used, length * np.arange(count + 1)), shape=(count, words))
    heights = counts @ rng.normal(size=words)
    above = heights > np.median(heights)
    return counts[above], counts[~above], 2 / (0.3 * count)


SHAPES: dict[str, Callable[[int, int], tuple[Any, ...]]] = {
    "hard margin, 100 features": lambda count, seed: workloads.clouds(count, 100, seed),
    "soft margin, 50 features": soft,
    "sparse, 20,000 features": documents,
}


def separate(left: Any, right: Any, cap: float | None = None) -> tuple[Any, ...]:
    M, N = fejer.Hull(left, cap), fejer.Hull(right, cap)
    return fejer.separate(M, N), M, N


def checked_separation(points: tuple[Any, ...], repeats: int) -> tuple[float, fejer.SeparationResult]:
    seconds, (slab, M, N) = fastest(partial(separate, *points), repeats)
    assert slab.status == "optimal" and fejer.check(slab, M, N), slab
    return seconds, slab


def heading(*names: str) -> None:
    print(f"\n| {' | '.join(names)} |\n|{'---|' * len(names)}")


def against_piqp(count: int, seed: int) -> None:
    left, right = workloads.clouds(count, 100, seed)
    seconds, slab = checked_separation((left, right), 5)
    theirs, width = min(peers.separate_clouds(peers.piqp_qp, left, right) for _ in range(2))
    assert abs(slab.width - width) <= 1e-6 * width, (slab.width, width)
    heading("Clouds", "fejer", "PIQP", "Times faster")
    print(f"| {count:,} points, 100 features | {seconds:.3g} s | {theirs:.3g} s | {theirs / seconds:.1f} |")


def online(count: int, seed: int, added: int = 10) -> None:
    heading(f"{added} points join {count:,}", "partial_fit", "Steps", "Fresh fit", "Steps", "Times faster")
    points, labels = overlapping(count + added, seed)
    apart = points + 0.5 * np.sign(points.sum(axis=1, keepdims=True)) / np.sqrt(points.shape[1])
    for nu, X, y in ((0, apart, apart.sum(axis=1) > 0), (0.3, points, labels), ("auto", points, labels)):
        model = fejer.SlabClassifier(nu, max_samples=count).fit(X[:count], y[:count])
        warm, updated = fastest(lambda: copy.copy(model).partial_fit(X[count:], y[count:]), 3)  # noqa: B023
        cold, fresh = fastest(partial(fejer.SlabClassifier(nu).fit, X[added:], y[added:]), 2)
        exact = fejer.SlabClassifier(updated.nu_[0]).fit(X[added:], y[added:])
        assert np.allclose(updated.coef_, exact.coef_, rtol=1e-6, atol=1e-6)
        cells = f"{warm:.3g} s | {updated.n_iter_} | {cold:.3g} s | {fresh.n_iter_}"
        print(f"| nu = {nu} | {cells} | {cold / warm:.1f} |")


def extra_memory(shape: str, count: int, seed: int) -> str:
    path = os.pathsep.join([str(Path(__file__).resolve().parents[1]), *sys.path])
    command = [sys.executable, "-c", MEMORY_PROBE, shape, str(count), str(seed)]
    probe = subprocess.run(command, capture_output=True, text=True, env=os.environ | {"PYTHONPATH": path})
    return f"{int(probe.stdout) / 1024:.0f} MB" if probe.returncode == 0 else "not measured"


def growth(count: int, seed: int) -> None:
    heading("Clouds", "Points", "Time", "Steps", "Memory beyond the input")
    for shape, make in SHAPES.items():
        least = count // 10 if make is documents else count
        for size in (least, 10 * least):
            seconds, slab = checked_separation(make(size, seed), 1)
            print(
                f"| {shape} | {size:,} | {seconds:.3g} s | {slab.nit} | {extra_memory(shape, size, seed)} |"
            )


def spambase(seed: int) -> None:
    from sklearn.model_selection import StratifiedKFold
    from sklearn.preprocessing import StandardScaler
    from sklearn.svm import LinearSVC

    table = np.loadtxt(DATA / "labelled" / "spambase.csv", delimiter=",")
    X, y = table[:, :-1], table[:, -1]
    ours, theirs, answers = np.empty_like(y), np.empty_like(y), np.empty_like(y)
    for train, test in StratifiedKFold(5, shuffle=True, random_state=seed).split(X, y):
        scaled = StandardScaler().fit(X[train]).transform(X)
        model = fejer.SlabClassifier().fit(scaled[train], y[train])
        ours[test], answers[test] = model.predict(scaled[test]), model.predict_or_abstain(scaled[test], -1)
        theirs[test] = LinearSVC().fit(scaled[train], y[train]).predict(scaled[test])
    decided = answers != -1
    shares = ours == y, theirs == y, ~decided, (answers != y)[decided]
    heading("Data", "Accuracy", "LinearSVC's", "Undecided", "Error on the rest")
    print(f"| spambase, 5 folds | {' | '.join(f'{share.mean():.1%}' for share in shares)} |")


def main(quick: bool = False, seed: int = 0) -> None:
    count = 2_000 if quick else 20_000
    against_piqp(count, seed)
    online(count, seed)
    growth(count, seed)
    if (DATA / "labelled").is_dir():
        spambase(seed)
    else:
        print("\nspambase is absent; set FEJER_DATA to the folder of public data.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true")
    parser.add_argument("--seed", type=int, default=0)
    main(**vars(parser.parse_args()))
