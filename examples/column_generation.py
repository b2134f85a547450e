"""Cuts ordered widths from as few rolls as it can, by Gilmore and Gomory's column generation.

A column is a way to cut one roll. The shadow prices of the orders say which new way is worth most.
"""

import fejer
import numpy as np

ROLL, ORDERS = 1000, 25

rng = np.random.default_rng(0)
widths = rng.choice(np.arange(60, 480), ORDERS, replace=False)
demands = rng.integers(20, 200, ORDERS)


def best_pattern(prices: np.ndarray) -> np.ndarray:
    """How many of each width to cut from a roll for the most worth: a knapsack, by dynamic programming."""
    worth, last = np.zeros(ROLL + 1), np.full(ROLL + 1, -1)
    for order, width in enumerate(widths):
        for start in range(width, ROLL + 1, width):
            rooms = np.arange(start, min(start + width, ROLL + 1))
            better = rooms[worth[rooms - width] + prices[order] > worth[rooms]]
            worth[better], last[better] = worth[better - width] + prices[order], order
    pattern, room = np.zeros(ORDERS), ROLL
    while last[room] >= 0:
        pattern[last[room]] += 1
        room -= widths[last[room]]
    return pattern


# At first each roll is cut into one width only.
lp = fejer.LinearProgram(1, fejer.Polyhedron(np.diag(ROLL // widths), lower=demands, bounds=(0, None)))
tracker, pivots = fejer.NSLP(lp), 0
while True:
    result = tracker.solve()
    pivots += result.stats["pivots"]
    prices = -result.multipliers  # when minimising, the shadow prices
    pattern = best_pattern(prices)
    worth = prices @ pattern
    if tracker.version % 10 == 0:
        print(
            f"{lp.dim:3} patterns: {result.fun:8.2f} rolls, and no plan needs under {result.fun / worth:8.2f}"
        )
    if worth <= 1 + 1e-7:  # no new pattern is worth the roll that it costs
        break
    lp = lp.add_columns(pattern, 1, bounds=(0, None))
    tracker.update(lp)

assert fejer.check(result, lp) and result.fun >= widths @ demands / ROLL - 1e-6
print(f"the optimum is {result.fun:.2f} rolls, in {np.count_nonzero(result.x)} of {lp.dim} patterns")
print(f"rounded up to whole rolls: {np.ceil(result.x - 1e-9).sum():.0f}")
print(f"{tracker.version} new columns took {pivots} pivots in all")
