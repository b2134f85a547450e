"""What all pictures share: loading matplotlib, new axes, the colours, and saving."""

import errno
import os
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

from fejer.io._atomic import atomic_bytes
from fejer.io._text import FilePath

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# Okabe and Ito's colours, which colour-blind readers can tell apart.
BLUE, ORANGE, GREEN, RED, PURPLE, GREY = "#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#666666"

_SIZE = (6.4, 4.8)
_FORMATS = ("png", "svg", "pdf", "eps", "jpg", "jpeg", "tif", "tiff", "webp")


def require_matplotlib() -> None:
    try:
        import matplotlib  # noqa: F401
    except ImportError as error:
        raise ImportError(
            'drawing needs matplotlib: pip install matplotlib, or install fejer with its "plot" extra'
        ) from error


def new_figure(size: tuple[float, float] = _SIZE) -> "Figure":
    """A figure that `pyplot.show()` and notebooks display."""
    require_matplotlib()
    from matplotlib import pyplot

    return pyplot.figure(figsize=size, layout="constrained")


def axes(ax: "Axes | None") -> "Axes":
    """`ax`, or the axes of a new figure."""
    return new_figure().add_subplot() if ax is None else ax


def literal(text: object) -> str:
    """A user's name as a label that matplotlib does not read as mathematics."""
    return str(text).replace("$", r"\$")


def _picture_format(path: FilePath) -> str:
    kind = Path(path).suffix.lower().removeprefix(".")
    if kind not in _FORMATS:
        raise ValueError(f"{os.fspath(path)}: a picture's name must end in one of .{', .'.join(_FORMATS)}")
    return kind


def check_picture_path(path: FilePath) -> None:
    """Raises now what `save` would raise after a long solve."""
    _picture_format(path)
    if not Path(path).parent.is_dir():
        raise FileNotFoundError(errno.ENOENT, "its folder does not exist", os.fspath(path))
    require_matplotlib()


def save(picture: "Axes | Figure", path: FilePath) -> None:
    """Saves a picture in the format that the suffix names, and closes its figure.

    A failed write leaves the old file whole.

    >>> M, N = fejer.models.separation(2)
    >>> fejer.plot.save(fejer.plot.separation(M, N, fejer.separate(M, N)), "slab.png")
    """
    kind = _picture_format(path)
    figure: Any = picture.figure
    with atomic_bytes(path) as file:
        figure.savefig(file, format=kind, dpi=150)
    if (pyplot := sys.modules.get("matplotlib.pyplot")) is not None:
        pyplot.close(figure)
