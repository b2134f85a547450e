"""Rebalances a mean-variance portfolio at every tick of a simulated price stream.

The variables are the shares of the capital. Forecasts move at every tick, and the covariance now and then.
"""

from collections.abc import Iterator

import fejer
import numpy as np

ASSETS, SECTORS, TICKS, TICKS_PER_ESTIMATE = 40, 5, 500, 50
MOST_IN_ASSET, MOST_IN_SECTOR, AVERSION = 0.10, 0.30, 4.0

rng = np.random.default_rng(0)
sectors = np.arange(ASSETS) % SECTORS == np.arange(SECTORS)[:, None]
allowed = fejer.Polyhedron(sectors, MOST_IN_SECTOR, bounds=(0, MOST_IN_ASSET)).add_rows(
    np.ones(ASSETS), 1, lower=1
)


def returns(count: int) -> np.ndarray:
    return 0.15 * rng.normal(size=(count, SECTORS)) @ sectors + 0.2 * rng.normal(size=(count, ASSETS))


def programs() -> Iterator[fejer.QuadraticProgram]:
    """The greatest gain if prices return to their fair values, less a price on the variance."""
    history, discount = returns(250), 0.02 * rng.normal(size=ASSETS)
    qp = fejer.QuadraticProgram(-AVERSION * np.cov(history.T), discount, allowed, maximize=True)
    for tick in range(1, TICKS + 1):
        yield qp
        discount = 0.999 * discount + 5e-4 * rng.normal(size=ASSETS)
        qp = qp.replace(c=discount)
        if tick % TICKS_PER_ESTIMATE == 0:
            history = np.vstack([history[5:], returns(5)])
            qp = qp.replace(Q=-AVERSION * np.cov(history.T))


stream = programs()
tracker, held, results = fejer.NSLP(next(stream)), np.zeros(ASSETS), []
for tick, result in enumerate(tracker.track(stream, time_limit=0.5)):
    results.append(result)
    if not result.success:
        continue  # too late or no answer: keep what we hold
    traded, held = np.abs(result.x - held).sum(), result.x
    if tick % 100 == 0:
        count = np.count_nonzero(held > 1e-6)
        print(f"tick {tick:3}: {count} assets, utility {result.fun:7.4f}, traded {traded:6.1%}")

print(f"median solve: {1e6 * np.median([result.seconds for result in results]):.0f} microseconds")
print("the last answer's proof holds:", bool(fejer.check(results[-1], tracker.program)))
ax = fejer.plot.tracking(results)
ax.set(xlabel="tick", ylabel="gain less the price of risk")
fejer.plot.save(ax, "portfolio_stream.png")
