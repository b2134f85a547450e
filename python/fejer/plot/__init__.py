"""Pictures of problems and answers. Each function draws on `ax`, or on a new figure, and returns the Axes.

matplotlib, from the `plot` extra, is loaded when the first picture is drawn.
"""

from fejer.plot._abstention import abstention
from fejer.plot._canvas import save
from fejer.plot._convergence import convergence
from fejer.plot._front import front
from fejer.plot._geometry import path, program, projection, region, separation
from fejer.plot._tracking import cross, tracking
from fejer.plot._trials import trials

__all__ = [
    "abstention",
    "convergence",
    "cross",
    "front",
    "path",
    "program",
    "projection",
    "region",
    "save",
    "separation",
    "tracking",
    "trials",
]
