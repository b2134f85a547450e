"""The experiments of Vasyov's thesis (2020) on the Model-n LP, as plots."""

import fejer
import numpy as np
from fejer.models import linear_program, translation
from matplotlib import pyplot

figure, (chase, by_n, by_K) = pyplot.subplots(1, 3, figsize=(13, 4), layout="constrained")


def distances(speed: float) -> list[float]:
    """From each point of Quest to the polyhedron, which shifts by `speed` a coordinate every 20 steps."""
    moving, steps = translation(linear_program(4), speed, every=20), []
    fejer.NSLP(moving).quest([-2000, 500, -100, 0], callback=steps.append, max_iter=300)
    return [fejer.project(moving.at(step.version), step.x).distance for step in steps]


def seconds(n: int, K: int, method: str) -> float:
    result = fejer.NSLP(linear_program(n), method=method, K=K).solve()
    optimum = 400 * (n - 1) + 100
    print(f"n = {n:2}, K = {K:2}, {method:9}: {result.status}, {1 - result.fun / optimum:.2%} short")
    return result.seconds


for speed in (0, 1, 20, 200):
    chase.semilogy(np.maximum(distances(speed), 1e-9), label=f"{speed} every 20 steps")
chase.set(xlabel="step", ylabel="distance to the polyhedron", title="Quest")

sizes, cell_counts = (2, 4, 6, 8), (3, 7, 11, 15)
for method in ("published", "cross"):
    by_n.semilogy(sizes, [seconds(n, 5, method) for n in sizes], "o-", label=method)
    by_K.semilogy(cell_counts, [seconds(4, K, method) for K in cell_counts], "o-", label=method)
by_n.set(xlabel="n", ylabel="seconds", title="Targeting, K = 5")
by_K.set(xlabel="K", ylabel="seconds", title="Targeting, n = 4")
for ax in (chase, by_n, by_K):
    ax.legend()
fejer.plot.save(figure, "nslp_experiments.png")
