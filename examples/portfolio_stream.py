"""Rebalances a portfolio at every tick of a simulated price stream.

The variables are the shares held. Prices enter the costs and every row, so each tick changes the matrix too.
"""

from collections.abc import Iterator

import fejer
import numpy as np

ASSETS, SECTORS, SCENARIOS, TICKS = 40, 5, 120, 500
CAPITAL, MOST_IN_ASSET, MOST_IN_SECTOR, WORST_LOSS = 1e6, 0.10, 0.30, 0.02

rng = np.random.default_rng(0)
fair_prices = rng.uniform(20, 200, ASSETS)
sectors = np.arange(ASSETS) % SECTORS == np.arange(SECTORS)[:, None]
losses = 0.015 * rng.normal(size=(SCENARIOS, SECTORS)) @ sectors + 0.02 * rng.normal(size=(SCENARIOS, ASSETS))
exposures = np.vstack([np.ones(ASSETS), sectors, losses])
limits = CAPITAL * np.r_[1, [MOST_IN_SECTOR] * SECTORS, [WORST_LOSS] * SCENARIOS]


def price_stream() -> Iterator[np.ndarray]:
    gap = 0.02 * rng.normal(size=ASSETS)
    for _ in range(TICKS):
        gap = 0.999 * gap + 5e-4 * rng.normal(size=ASSETS)
        yield fair_prices * np.exp(gap)


def program(prices: np.ndarray) -> fejer.LinearProgram:
    """The greatest gain if prices return to their fair values, within the budget and the risk limits."""
    allowed = fejer.Polyhedron(exposures * prices, limits, bounds=(0, MOST_IN_ASSET * CAPITAL / prices))
    return fejer.LinearProgram(fair_prices - prices, allowed, maximize=True)


tracker, held, results = fejer.NSLP(program(fair_prices)), np.zeros(ASSETS), []
for tick, result in enumerate(tracker.track(map(program, price_stream()), time_limit=0.5)):
    results.append(result)
    if not result.success:
        continue  # too late or no answer: keep what we hold
    traded, held = np.abs(result.x - held) @ fair_prices, result.x
    if tick % 100 == 0:
        count = np.count_nonzero(held > 1e-6)
        print(f"tick {tick:3}: {count} assets, expected gain {result.fun:8,.0f}, traded {traded:9,.0f}")

print(f"median solve: {1e6 * np.median([result.seconds for result in results]):.0f} microseconds")
print("the last answer's proof holds:", bool(fejer.check(results[-1], tracker.program)))
ax = fejer.plot.tracking(results)
ax.set(xlabel="tick", ylabel="expected gain")
fejer.plot.save(ax, "portfolio_stream.png")
