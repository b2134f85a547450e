"""The GKLS classes of Gaviano, Kvasov, Lera and Sergeyev, from the generator in the iOpt package.

iOpt pins an old NumPy that its generator does not need: `pip install --no-deps iOpt`.
"""

import math
from importlib.util import find_spec

import numpy as np

from harness.global_problems import Array, Problem

CLASS_SIZE = 100


def is_available() -> bool:
    return find_spec("iOpt") is not None


class Gkls:
    """A paraboloid in which balls are replaced by cubic wells, on the unit cube.

    It has the generator's parameters, and is much cheaper to evaluate than the generator's function.
    """

    def __init__(self, centres: Array, radii: Array, floors: Array) -> None:
        self.vertex, self.level = centres[0].tolist(), float(floors[0])
        self.wells = list(zip(centres[1:].tolist(), radii[1:].tolist(), floors[1:].tolist(), strict=True))

    def __call__(self, unit: Array) -> float:
        x = [2 * t - 1 for t in unit.tolist()]
        bowl = math.dist(x, self.vertex) ** 2 + self.level
        for centre, radius, floor in self.wells:
            if (distance := math.dist(x, centre)) <= radius:
                # The bowl less a cubic that vanishes with its slope at the rim, and is level at the centre.
                above = math.dist(centre, self.vertex) ** 2 + self.level
                tilt, t = bowl - above - distance**2, distance / radius
                return bowl - (1 - t) ** 2 * ((above - floor) * (1 + 2 * t) + tilt)
        return bowl


def gkls(dimensions: int, hard: bool, number: int) -> Problem:
    """Function `number`, from 1, of a differentiable class with ten minima."""
    from problems.GKLS_function.gkls_function import GKLSClass, GKLSFunction

    made = GKLSFunction()
    made.SetDimension(dimensions)
    made.SetFunctionClass(GKLSClass.Hard if hard else GKLSClass.Simple, dimensions)
    made.SetFunctionNumber(number)
    minima = made.GKLS_minima
    fun = Gkls(minima.local_min, minima.rho, minima.f)
    for x in np.clip(minima.local_min + 0.3 * minima.rho[:, None], -1, 1):
        if not math.isclose(fun((x + 1) / 2), made.Calculate(x), abs_tol=1e-9):
            raise AssertionError("the function differs from the generator's")
    return Problem(fun, (made.GetOptimumPoint() + 1) / 2)
