"""Give eight approved budgets to eight districts, for much return at little risk, when staff needs are rough.

The figures are made up. Run it with a file name, such as front.png, to draw both fronts.
"""

import sys

import fejer
import numpy as np
from fejer.permutations import Interval, Risk, bracket, solve

districts = ["Harbour", "Mill", "Old Town", "Airport", "Campus", "Riverside", "Hills", "Market"]
budgets = [10, 10, 20, 30, 30, 50, 70, 100]

# Twenty years of return for each unit spent. The districts that pay most swing most, and all swing together.
rng = np.random.default_rng(0)
usual = np.array([1.9, 1.2, 1.4, 2.1, 1.6, 1.3, 1.1, 1.7])
returns = Risk(usual + 0.5 * (usual - 1) * (rng.normal(size=(20, 8)) + 0.5 * rng.normal(size=(20, 1))))

# Engineers and inspectors needed for each unit spent, known to 8%, and how many there are.
needs = np.array([[0.9, 0.3, 0.6, 1.0, 0.4, 0.5, 0.7, 0.6], [0.2, 0.5, 0.6, 0.3, 0.2, 0.4, 0.1, 0.5]])
staff, available = Interval(0.92 * needs, 1.08 * needs), [205, 115]

sure, hoped = bracket(budgets, returns, staff, available)
for front in (sure, hoped):
    (most, _), (_, least) = front.objectives[0], front.objectives[-1]
    print(f"{front.strategy}: {len(front.points)} efficient plans")
    print(f"  the greatest mean return is {most:.1f}, and the least deviation {np.sqrt(least):.1f}")

plan = solve(budgets, returns, staff, available, weights=[1, 0.02])
print(f"One plan that is safe for any staff needs ({plan.status}):")
for district, budget in zip(districts, plan.x, strict=True):
    print(f"  {district:10}{budget:4.0f}")

if len(sys.argv) > 1:
    fejer.plot.save(fejer.plot.front([sure, hoped], names=["mean return", "variance"]), sys.argv[1])
