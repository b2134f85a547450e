"""Dispatches a small power grid every five minutes for a day, and reads the prices from the multipliers.

The variables are the plants' outputs, the load that is shed, and the buses' voltage angles (DC power flow).
"""

import fejer
import numpy as np

BUSES, STEPS_PER_HOUR, PRICE_OF_SHEDDING = 12, 12, 1000.0
PLANTS = {  # bus, MW, price of a MWh
    "wind": (0, 300, 0.0),
    "solar": (7, 250, 0.0),
    "nuclear": (3, 350, 12.0),
    "coal": (5, 300, 38.0),
    "gas": (9, 400, 65.0),
    "peaker": (11, 200, 140.0),
}
OUTAGE = (17, 20)  # the hours in which the line from bus 3 to bus 9 is down

rng = np.random.default_rng(0)
buses = [f"bus {b}" for b in range(BUSES)]
lines = [(b, (b + 1) % BUSES) for b in range(BUSES)] + [(3, 9), (0, 6), (2, 5), (7, 11)]
susceptance = dict(zip(lines, rng.uniform(500, 1500, len(lines)), strict=True))
usual_load = rng.uniform(50, 100, BUSES)


def grid(lines: list[tuple[int, int]]) -> fejer.LinearProgram:
    """At each bus, what is made and shed less what flows away is the load. A line carries 220 MW at most."""
    incidence = np.array([np.eye(BUSES)[a] - np.eye(BUSES)[b] for a, b in lines])
    flows = np.array([susceptance[line] for line in lines])[:, None] * incidence
    sites, capacities, prices = zip(*PLANTS.values(), strict=True)
    supply = np.hstack([np.eye(BUSES)[:, sites], np.eye(BUSES)])
    reach = np.r_[0, np.full(BUSES - 1, np.inf)]  # angles are measured from bus 0
    P = fejer.Polyhedron(
        np.block([[supply, -incidence.T @ flows], [np.zeros((len(lines), supply.shape[1])), flows]]),
        upper=220,
        lower=-220,
        bounds=(np.r_[np.zeros(supply.shape[1]), -reach], np.r_[capacities, usual_load, reach]),
        row_names=buses + [f"line {a}-{b}" for a, b in lines],
        column_names=[*PLANTS, *(f"{kind} {b}" for kind in ("shed", "angle") for b in range(BUSES))],
    )
    return fejer.LinearProgram(np.r_[prices, np.full(BUSES, PRICE_OF_SHEDDING), np.zeros(BUSES)], P)


whole, damaged = grid(lines), grid([line for line in lines if line != (3, 9)])
tracker, wind, pivots, cost = fejer.NSLP(whole), 0.5, 0, 0.0
print("hour   load  wind  solar   prices from, to   full lines")
for step in range(24 * STEPS_PER_HOUR):
    hour = step / STEPS_PER_HOUR
    load = usual_load * (0.9 - 0.25 * np.cos(2 * np.pi * (hour - 5) / 24)) * rng.normal(1, 0.01, BUSES)
    wind = np.clip(wind + rng.normal(0, 0.02), 0.05, 1)
    sun = max(0.0, np.sin(np.pi * (hour - 6) / 12))
    loads, weather = dict(zip(buses, load, strict=True)), {"wind": (0, 300 * wind), "solar": (0, 250 * sun)}
    lp = (damaged if OUTAGE[0] <= hour < OUTAGE[1] else whole).replace(
        lower=loads, upper=loads, bounds=weather
    )

    tracker.update(lp)
    result = tracker.solve()
    assert fejer.check(result, lp) and result.success
    pivots, cost = pivots + result.stats["pivots"], cost + result.fun / STEPS_PER_HOUR
    if step % (2 * STEPS_PER_HOUR) == 0:
        output, shadow = result.by_name(), fejer.sensitivity(lp, result).by_name("shadow_prices")
        prices = [shadow[bus] for bus in buses]  # of one more MW at each bus
        full = ", ".join(name for name, price in shadow.items() if name not in buses and price)
        print(
            f"{hour:4.0f} {load.sum():6.0f} {output['wind']:5.0f} {output['solar']:6.0f} "
            f"{min(prices):9.1f} {max(prices):7.1f}   {full}"
        )
print(f"the day costs {cost:,.0f}; its {step + 1} steps took {pivots} pivots in all")
