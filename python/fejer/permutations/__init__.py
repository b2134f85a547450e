"""The best ways to assign known values to places, under several criteria, uncertain rows and risk.

>>> front = fejer.permutations.pareto([1, 2, 3], [[1, 0, 0], [0, 1, 0]], maximize=False)
>>> front.points.tolist()
[[1.0, 2.0, 3.0], [2.0, 1.0, 3.0]]
"""

from fejer.permutations._api import bracket, pareto, solve
from fejer.permutations._inputs import Interval, Risk, Scenarios
from fejer.permutations._results import Bracket, FrontResult, PermutationResult

__all__ = [
    "Bracket",
    "FrontResult",
    "Interval",
    "PermutationResult",
    "Risk",
    "Scenarios",
    "bracket",
    "pareto",
    "solve",
]
