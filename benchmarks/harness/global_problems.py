"""Random classes of global optimisation problems on the unit cube, each with its minimiser."""

import math
import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage, optimize

Array = NDArray[np.float64]
Function = Callable[[Array], float]

WAVES = np.pi * np.arange(1, 8)
GRID = np.linspace(0, 1, 201)


@dataclass(frozen=True)
class Problem:
    """A trial solves it by being feasible and within `reach` of the minimiser in each coordinate."""

    fun: Function
    minimiser: Array
    constraints: Sequence[Function] = ()
    reach: float = 0.01

    @property
    def bounds(self) -> list[tuple[float, float]]:
        return [(0.0, 1.0)] * len(self.minimiser)


class Grishagin:
    """−√(P² + Q²), where P and Q are sums of 7 × 7 products of sines and of cosines."""

    def __init__(self, coefficients: Array) -> None:
        a, b, c, d = coefficients
        self.sines, self.cosines = a + 1j * c, b - 1j * d

    def __call__(self, x: Array) -> float:
        angles = x[:, None] * WAVES
        s, c = np.sin(angles), np.cos(angles)
        return -abs(s[0] @ self.sines @ s[1] + c[0] @ self.cosines @ c[1])

    def on_grid(self) -> Array:
        s, c = np.sin(GRID[:, None] * WAVES), np.cos(GRID[:, None] * WAVES)
        return -np.abs(s @ self.sines @ s.T + c @ self.cosines @ c.T)


def published_grishagin() -> list[Problem]:
    """Grishagin's own 100 functions, or none if the public data is absent."""
    folder = Path(os.environ.get("FEJER_DATA", Path(__file__).resolve().parents[3] / "shared" / "data"))
    if not (path := folder / "grishagin" / "grishagin.npz").is_file():
        return []
    with np.load(path) as data:
        coefficients = np.stack([data[name] for name in "ABCD"], axis=1)
        return [Problem(Grishagin(c), x) for c, x in zip(coefficients, data["xmin_refined"], strict=True)]


def _minimiser(fun: Function, heights: Array, constraints: Sequence[Function] = ()) -> Array:
    """The best of SLSQP's runs from the lowest local minima of a fine grid."""
    pits = np.argwhere((heights == ndimage.minimum_filter(heights, 3)) & (heights < 0.9 * heights.min()))
    limits = [{"type": "ineq", "fun": lambda x, g=g: -g(x)} for g in constraints]
    found = []
    for start in GRID[pits]:
        near = [(max(0, t - 0.03), min(1, t + 0.03)) for t in start]
        end = optimize.minimize(fun, start, method="SLSQP", bounds=near, constraints=limits, tol=1e-10).x
        found += [x for x in (start, end) if all(g(x) <= 1e-7 for g in constraints)]
    return min(found, key=fun)


def fresh_grishagin(rng: np.random.Generator) -> Problem:
    fun = Grishagin(rng.uniform(-1, 1, (4, 7, 7)))
    return Problem(fun, _minimiser(fun, fun.on_grid()))


def islands(rng: np.random.Generator) -> Problem:
    """A Grishagin function on at least three separate pieces, cut from a disc by a second such function."""
    while True:
        fun, relief = (Grishagin(rng.uniform(-1, 1, (4, 7, 7))) for _ in range(2))
        depths = relief.on_grid()
        shore = float(np.quantile(depths, 0.25))
        feasible = (np.add.outer((GRID - 0.5) ** 2, (GRID - 0.5) ** 2) <= 0.25) & (depths <= shore)
        if ndimage.label(feasible)[1] >= 3:
            break
    constraints = (lambda x: float((x - 0.5) @ (x - 0.5)) - 0.25, lambda x: relief(x) - shore)
    return Problem(fun, _minimiser(fun, np.where(feasible, fun.on_grid(), 0), constraints), constraints)


def dented_bowl(rng: np.random.Generator, dimensions: int) -> Problem:
    """A bowl with nine dents, after the GKLS generator. Nothing outside the deepest dent points to it."""
    vertex = rng.uniform(0.2, 0.8, dimensions)
    centres, radii = [], []
    while len(centres) < 9:
        centre = rng.uniform(0.05, 0.95, dimensions)
        distance = float(np.linalg.norm(centre - vertex))
        gaps = [np.linalg.norm(centre - c) - r for c, r in zip(centres, radii, strict=True)]
        radius = min([0.2, distance / 2, *gaps])
        if radius > 0.04 if centres else 0.4 < distance < 0.5:
            centres.append(centre)
            radii.append(radius)
    pits, squares = np.array(centres), np.array(radii) ** 2
    floors = np.append(-0.25, rng.uniform(-0.15, 0.05, 8))

    def fun(x: Array) -> float:
        bowl = float((x - vertex) @ (x - vertex))
        nearness = 1 - ((x - pits) ** 2).sum(axis=1) / squares
        dent = nearness.argmax()
        return bowl + max(float(nearness[dent]), 0.0) ** 2 * float(floors[dent] - bowl)

    return Problem(fun, optimize.minimize(fun, pits[0], method="BFGS").x)


def rippled_bowl(rng: np.random.Generator, dimensions: int) -> Problem:
    """Rastrigin's function, shifted and rotated, with about four ripples along each axis."""
    centre = rng.uniform(0.15, 0.85, dimensions)
    turn = 4 * np.linalg.qr(rng.normal(size=(dimensions, dimensions)))[0]

    def fun(x: Array) -> float:
        y = turn @ (x - centre)
        return float(y @ y - np.cos(2 * np.pi * y).sum())

    return Problem(fun, centre)


def wells(rng: np.random.Generator, dimensions: int) -> Problem:
    """Shekel's function with ten random wells."""
    centres = rng.uniform(0.05, 0.95, (10, dimensions))
    widths = np.append(0.1, rng.uniform(0.2, 0.7, 9))

    def fun(x: Array) -> float:
        return -float((1 / (100 * ((x - centres) ** 2).sum(axis=1) + widths)).sum())

    return Problem(fun, optimize.minimize(fun, min(centres, key=fun), method="Nelder-Mead").x)


def narrow_well(rng: np.random.Generator) -> Problem:
    """A bowl on the square with one smooth well, 0.1 across, whose floor is below the bowl's."""
    vertex, centre = rng.uniform(0.05, 0.95, (2, 2))

    def fun(x: Array) -> float:
        bowl, nearness = math.dist(x, vertex) ** 2, max(0.0, 1 - (math.dist(x, centre) / 0.05) ** 2)
        return bowl + nearness**2 * (-0.2 - bowl)

    return Problem(fun, centre)
