"""Pictures of problems and answers. Each function draws on `ax`, or on a new figure, and returns the Axes.

matplotlib, from the `plot` extra, is loaded when the first picture is drawn.
"""

from fejer.plot._canvas import save

__all__ = ["save"]
