"""Linear programs that change as they do in practice. Each family yields its programs, to be minimised.

Where the next program depends on the last answer, that answer is HiGHS's, so all solvers meet one stream.
"""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import pairwise

import numpy as np
import scipy.sparse as sp
from numpy.random import Generator
from scipy.linalg import expm
from scipy.sparse.csgraph import connected_components
from scipy.special import expit

from harness.following import Step, WarmHighs
from harness.measuring import DATA
from harness.workloads import system_of

Steps = Iterator[Step]
FILES = DATA / "streams"


def _wandering(rng: Generator, steps: int, count: int) -> np.ndarray:
    """Columns of autoregressive noise of variance 1."""
    series = rng.normal(size=(steps, count))
    for before, now in pairwise(series):
        now[:] = 0.9 * before + np.sqrt(1 - 0.9**2) * now
    return series


def _busyness(steps: int, per_day: int) -> np.ndarray:
    """From 0 at night to 1 in the evening."""
    hours, levels = [0, 4, 8, 12, 15, 19, 22], [0.25, 0, 0.75, 0.85, 0.7, 1, 0.55]
    return np.interp(np.arange(steps) * 24 / per_day, hours, levels, period=24)


def _with(values: np.ndarray, places: object, new: object) -> np.ndarray:
    values = values.copy()
    values[places] = new
    return values


def _changed(step: Step, **parts: object) -> Step:
    return step._replace(system=step.system._replace(**parts))


def _read(name: str) -> dict[str, np.ndarray]:
    with np.load(FILES / f"{name}.npz") as file:
        return dict(file)


def _dispatch(grid: dict[str, np.ndarray], share: float = 1.0, flows: bool = False) -> Step:
    """DC optimal power flow at a share of the load: a row for each bus, and then one for each line.

    The columns are outputs and angles. With `flows` the lines' flows follow, bounded by their ratings.
    """
    load, rating, buses = share * grid["load"], grid["rating"], sp.identity(len(grid["load"]), format="csr")
    plants, lines = buses[grid["gen_bus"]].T, buses[grid["start"]] - buses[grid["end"]]
    carried, shifted = sp.diags(1 / grid["reactance"]) @ lines, grid["shift"] / grid["reactance"]
    angles = _with(np.full(len(load), np.inf), grid["reference"], 0)
    lo, hi = np.r_[grid["gen_min"], -angles], np.r_[grid["gen_max"], angles]
    if flows:
        A = sp.bmat([[plants, None, -lines.T], [None, carried, -sp.identity(len(rating))]])
        system = system_of(A, equal=np.r_[load, shifted], lo=np.r_[lo, -rating], hi=np.r_[hi, rating])
    else:
        A = sp.bmat([[plants, -lines.T @ carried], [None, carried]])
        middle, room = np.r_[load - lines.T @ shifted, shifted], np.r_[0 * load, rating]
        system = system_of(A, lower=middle - room, upper=middle + room, lo=lo, hi=hi)
    system.A.eliminate_zeros()
    return Step(system, _with(np.zeros(A.shape[1]), slice(plants.shape[1]), grid["cost"]))


def day(buses: int, rng: Generator, steps: int = 96, bids: float = 0.0, free: float = 0.0) -> Steps:
    """Quarter hours, at 80% to 98% of the load. Costs wander by the share `bids`, and the share `free` of the
    plants costs nothing."""
    grid = _read(f"grid{buses}")
    shares = (0.8 + 0.18 * _busyness(steps, 96)[:, None]) * (1 + _wandering(rng, steps, buses) / 100)
    noises = _wandering(rng, steps, len(grid["cost"]) + buses)
    system, c, *_ = _dispatch(grid | {"cost": grid["cost"] * (rng.random(len(grid["cost"])) >= free)})
    for share, noise in zip(shares, noises, strict=True):
        extra = _with(np.zeros(len(system.upper)), slice(buses), (share - 1) * grid["load"])
        yield Step(
            system._replace(lower=system.lower + extra, upper=system.upper + extra), c * (1 + bids * noise)
        )


def outages(buses: int, rng: Generator, flows: bool = False) -> Steps:
    """One line out at a time, which changes the matrix, or with `flows` only limits. Some leave no point."""
    grid = _read(f"grid{buses}")
    whole, count = _dispatch(grid, 0.9, flows), len(grid["rating"])
    _, lower, upper, lo, hi = whole.system
    yield whole
    for line in rng.permutation(count)[:59]:
        if flows:
            law = {"lower": _with(lower, buses + line, -np.inf), "upper": _with(upper, buses + line, np.inf)}
            yield _changed(whole, **law, lo=_with(lo, line - count, 0), hi=_with(hi, line - count, 0))
        else:
            yield _dispatch(grid | {"reactance": _with(grid["reactance"], line, np.inf)}, 0.9)


def offers(buses: int, rng: Generator, steps: int = 30) -> Steps:
    """A large program gains a column at each step: a small plant at some bus."""
    grid = _read(f"grid{buses}")
    (A, lower, upper, lo, hi), c, *_ = _dispatch(grid, 0.9)
    plants = sp.identity(len(upper), format="csc")[:, rng.integers(buses, size=steps)]
    A, c = sp.hstack([A, plants], format="csr"), np.r_[c, rng.choice(grid["cost"], steps)]
    lo, hi = np.r_[lo, [0] * steps], np.r_[hi, [0.5] * steps]
    for n in range(len(c) - steps, len(c)):
        yield Step(system_of(A[:, :n], lower=lower, upper=upper, lo=lo[:n], hi=hi[:n]), c[:n])


def _growth(cell: dict[str, np.ndarray]) -> Step:
    """Flux balance: a cell's fastest growth in a steady state."""
    A = sp.csr_matrix((cell["data"], cell["indices"], cell["indptr"]))
    return Step(
        system_of(A, equal=0, lo=cell["lo"], hi=cell["hi"]), _with(np.zeros(A.shape[1]), cell["growth"], -1)
    )


def knockouts(model: str, rng: Generator) -> Steps:
    """One reaction shut at a time."""
    whole = _growth(_read(model))
    yield whole
    for shut in rng.permutation(len(whole.c))[:199]:
        yield _changed(whole, lo=_with(whole.system.lo, shut, 0), hi=_with(whole.system.hi, shut, 0))


def variability(model: str, rng: Generator) -> Steps:
    """The least and then the greatest flux of a hundred reactions, at 90% of the fastest growth."""
    whole = _growth(_read(model))
    n, fastest = len(whole.c), -WarmHighs().follow(whole).fun
    system = whole.system._replace(lo=_with(whole.system.lo, whole.c < 0, 0.9 * fastest))
    reactions = (np.arange(min(n, 100)) - rng.integers(n)) % n
    yield from (Step(system, _with(np.zeros(n), one, sign)) for sign in (1, -1) for one in reactions)


def culture(model: str, rng: Generator, steps: int = 150) -> Steps:
    """Cells that are short of oxygen eat the glucose, then the acetate that they made, and then starve."""
    cell, highs = _read(model), WarmHighs()
    whole, uptakes = (
        _growth(cell),
        [list(cell["names"]).index(f"EX_{one}_e") for one in ("glc__D", "ac", "o2")],
    )
    mass, food, hours = 0.02, np.array([15, 0.5]), 8 / steps
    for noise in _wandering(rng, steps, 1).ravel():
        appetite = np.minimum(10 * food / (food + 0.5), food / (mass * hours))
        step = _changed(whole, lo=_with(whole.system.lo, uptakes, -np.r_[appetite, 12 + 0.6 * noise]))
        yield step
        if (reply := highs.follow(step)).status == "optimal":
            food = (food + highs.x()[uptakes[:2]] * mass * hours).clip(0)
            mass -= reply.fun * mass * hours


def battery(horizon: int, steps: int, rng: Generator) -> Steps:
    """A store trades every five minutes: it makes the first move of its plan, and looks one step further."""
    prices = 30 + 60 * _busyness(steps + horizon, 288) + 10 * _wandering(rng, steps + horizon, 1).ravel()
    eye, highs, charge = sp.identity(horizon), WarmHighs(), 2.0
    A = sp.hstack([eye * (-0.95 / 12), eye / (0.95 * 12), eye - sp.eye(horizon, k=-1)])
    system = system_of(A, lo=0, hi=np.repeat([1, 1, 4], horizon))
    for ahead in np.lib.stride_tricks.sliding_window_view(prices, horizon)[:steps]:
        start = _with(np.zeros(horizon), 0, charge)
        step = Step(system._replace(lower=start, upper=start), np.r_[1 + ahead, 1 - ahead, 0 * ahead] / 12)
        yield step
        highs.follow(step)
        charge = highs.x()[2 * horizon]


def controller(masses: int, horizon: int, rng: Generator) -> Steps:
    """Predictive control of a shaken chain of springs in the 1-norm, with each variable split by its sign."""
    eye, states, highs = np.eye(masses), 2 * masses, WarmHighs()
    pushes, springs = eye[:, ::2], np.eye(masses, k=-1) - 2 * eye + np.eye(masses, k=1)
    rates = np.block([[0 * eye, eye, 0 * pushes], [springs, -0.05 * eye, pushes]])
    advance = expm(np.pad(rates, [(0, pushes.shape[1]), (0, 0)]) / 2)[:states].round(6)
    drift, response = advance[:, :states], advance[:, states:]
    laws = sp.identity(horizon * states) - sp.kron(sp.eye(horizon, k=-1), drift)
    signed = sp.hstack([laws, sp.kron(sp.identity(horizon), -response)])
    is_force = np.tile(np.arange(signed.shape[1]) >= horizon * states, 2)
    system = system_of(sp.hstack([signed, -signed]), lo=0, hi=np.where(is_force, 0.5, np.inf))
    system.A.eliminate_zeros()
    state = rng.normal(size=states)
    for _ in range(150):
        start = _with(np.zeros(horizon * states), slice(states), drift @ state)
        step = Step(system._replace(lower=start, upper=start), np.where(is_force, 0.5, 1))
        yield step
        highs.follow(step)
        state = np.subtract(*highs.x().reshape(2, -1))[:states]
        state[masses:] += rng.normal(0, 0.1, masses)


def portfolio(assets: int, window: int, steps: int, rng: Generator, ring: bool = False) -> Steps:
    """The least CVaR over a rolling window. Each day has a row and a column, and the oldest pair leaves. With
    `ring`, the new row takes over the column of the one that left."""
    loadings, days = rng.normal([[1], [0], [0]], 0.4, (3, assets)), window + steps
    returns = 3e-4 + 0.007 * (rng.standard_t(4, (days, 3)) @ loadings + rng.standard_t(4, (days, assets)))
    kinds, rows = [assets, 1, window], [1, window]  # weights, the value at risk, losses beyond it
    c, lo, hi = (
        np.repeat(part, kinds) for part in ([0, 1, 20 / window], [0, -np.inf, 0], [0.1, np.inf, np.inf])
    )
    limits = {"lower": np.repeat([1, 0], rows), "upper": np.repeat([1, np.inf], rows), "lo": lo, "hi": hi}
    for first in range(steps):
        seen = first + np.arange(window)
        losses = sp.identity(window, format="csr")[(seen if ring else seen - first) % window]
        A = sp.bmat([[np.ones((1, assets)), None, None], [returns[seen], np.ones((window, 1)), losses]])
        yield Step(system_of(A, **limits), c, np.r_[-1, seen], None if ring else np.r_[-assets - 1 : 0, seen])


def _best_pattern(widths: np.ndarray, prices: np.ndarray, roll: int) -> np.ndarray:
    """How many of each width to cut from a roll, by dynamic programming over its length."""
    worth, choices = np.zeros(roll + 1), {}
    for length in range(widths.min(), roll + 1):
        gains = np.where(widths > length, -np.inf, prices + worth[length - widths])
        choices[length] = gains.argmax()
        worth[length] = gains[choices[length]]
    pattern = np.zeros(len(widths))
    while roll in choices:
        pattern[choices[roll]] += 1
        roll -= widths[choices[roll]]
    return pattern


def cutting_stock(items: int, rng: Generator, roll: int = 1000) -> Steps:
    """Column generation."""
    widths, demand = rng.choice(np.arange(50, 500), items, replace=False), rng.integers(10, 100, items)
    A, highs = sp.diags(np.floor(roll / widths)), WarmHighs()
    for _ in range(200):
        step = Step(system_of(A, lower=demand, lo=0), np.ones(A.shape[1]))
        yield step
        highs.follow(step)
        pattern = _best_pattern(widths, highs.prices(), roll)
        if pattern @ highs.prices() < 1 + 1e-7:
            break
        A = sp.hstack([A, sp.csc_matrix(pattern[:, None])])


def kelley(rng: Generator, n: int = 50) -> Steps:
    """Dense cutting planes: tangents of a logistic loss."""
    samples, highs = rng.normal(size=(20 * n, n)), WarmHighs()
    samples *= np.sign(samples @ rng.normal(size=n) / np.sqrt(n) + rng.normal(size=len(samples)))[:, None]
    bounds = {"lo": np.r_[[-1] * n, 0], "hi": np.r_[[1] * n, np.inf]}
    tangents, limits, x = [], [], np.zeros(n)
    for _ in range(300):
        slope = -expit(-samples @ x) @ samples / len(samples)
        tangents.append(np.r_[slope, -1])
        limits.append(slope @ x - np.logaddexp(0, -samples @ x).mean())
        step = Step(system_of(np.array(tangents), upper=limits, **bounds), np.r_[np.zeros(n), 1])
        yield step
        highs.follow(step)
        x = highs.x()[:n]


def subtours(rng: Generator, cities: int = 200) -> Steps:
    """Sparse cutting planes: each forbids the smallest subtour of a travelling salesman."""
    places, (one, other), highs = rng.random((cities, 2)), np.triu_indices(cities, 1), WarmHighs()
    lengths, eye = np.linalg.norm(places[one] - places[other], axis=1), sp.identity(cities, format="csc")
    A, lower, upper = eye[:, one] + eye[:, other], [2] * cities, [2] * cities
    for _ in range(60):
        step = Step(system_of(A, lower=lower, upper=upper, lo=0, hi=1), lengths)
        yield step
        highs.follow(step)
        used = highs.x() > 1e-6
        tours = connected_components(
            sp.csr_matrix((lengths[used], (one[used], other[used])), eye.shape), False
        )[1]
        inside = tours == np.bincount(tours).argmin()
        if inside.all():
            break
        A = sp.vstack([A, sp.csr_matrix(1.0 * (inside[one] & inside[other]))])
        lower, upper = [*lower, -np.inf], [*upper, inside.sum() - 1]


_CELLS = ("e_coli_core", "iJO1366", "iYS1720")
Family = Callable[[Generator], Steps]
FROM_FILES: dict[str, Family] = {
    **{
        f"day-{n}": partial(day, n, steps=96 if n < 5000 else 32) for n in (118, 300, 1354, 2869, 8387, 10000)
    },
    "free-2869": partial(day, 2869, free=0.8),
    "offers-2869": partial(offers, 2869),
    "bids-1354": partial(day, 1354, bids=0.05),
    **{f"outages-{n}": partial(outages, n) for n in (118, 300, 1354, 2383, 2869)},
    **{f"flow-outages-{n}": partial(outages, n, flows=True) for n in (300, 2869)},
    **{f"knockouts-{cell}": partial(knockouts, cell) for cell in _CELLS},
    **{f"fva-{cell}": partial(variability, cell) for cell in _CELLS},
    **{f"culture-{cell}": partial(culture, cell) for cell in _CELLS},
}
GENERATED: dict[str, Family] = {
    "battery-288": partial(battery, 288, 200),
    "battery-2016": partial(battery, 2016, 60),
    "controller-small": partial(controller, 2, 10),
    "controller": partial(controller, 6, 30),
    "portfolio": partial(portfolio, 50, 500, 100),
    "portfolio-ring": partial(portfolio, 50, 500, 100, ring=True),
    "portfolio-large": partial(portfolio, 200, 1000, 30),
    "portfolio-large-ring": partial(portfolio, 200, 1000, 30, ring=True),
    "cutting-stock-100": partial(cutting_stock, 100),
    "cutting-stock-400": partial(cutting_stock, 400),
    "kelley": kelley,
    "subtours": subtours,
}
