"""Sets, slabs and points on one pair of axes, with a window that shows them all."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import scipy.sparse as sp

from fejer._data.hull import ConvexSet, Hull
from fejer._data.polyhedron import Polyhedron
from fejer._data.validation import Floats
from fejer.plot._canvas import GREY, axes, literal
from fejer.plot._plane import Plane, clip, hull_outline, outline, polygon, probes, rim, square

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_NEARBY = 4  # a shadow is shown this far from the marks, in units of their spread
_MOST_STRETCH = 8  # if what is shown is this much longer than wide, each axis gets a scale of its own
_ROUNDING = 1e-9  # a side this short, beside the coordinates, is no side
_NOISE = 1e-5  # the same, beside the other side, for corners that were computed
_LEGEND_WIDTH = 84  # characters
_GRID = 120  # points along each side, for contours
_MANY = 2000  # more points than this are drawn as pixels, which keeps a vector file small


class Scene:
    """`marks` are the points that matter, as rows; those that are not finite are left out."""

    def __init__(
        self, ax: "Axes | None", bodies: Sequence[ConvexSet], marks: Floats, direction: Floats, along: str
    ) -> None:
        dims = {item.dim for item in bodies} | {marks.shape[1], len(direction)}
        if len(dims) > 1:
            raise ValueError(f"the sets and the result have different dimensions: {sorted(dims)}")
        self.ax, self.dim = axes(ax), dims.pop()
        marks = marks[np.isfinite(marks).all(axis=1)]
        origin = marks[0] if len(marks) else np.zeros(self.dim)
        spread = float(np.linalg.norm(marks - origin, axis=1).max(initial=0))
        size = float(np.linalg.norm(origin))
        self._scale = spread if spread > 1e-7 * size else size or 1.0
        self._probes = {
            id(item): probes(item, origin, self._scale)
            for item in bodies
            if isinstance(item, Polyhedron) and self.dim > 2
        }
        clouds = [item.points for item in bodies if isinstance(item, Hull)]
        self.plane = Plane.through(origin, direction, clouds or [p for p in self._probes.values() if len(p)])
        self._marks = self.plane.flat(marks)
        self._shown = [self._marks]
        self._areas: list[tuple[Floats, dict[str, Any]]] = []
        self._quadratic: tuple[Floats, Floats, Floats] | None = None
        self._slab: tuple[Floats, float, float] | None = None
        self._is_exact = self.dim == 2 and any((np.ptp(self.plane.flat(c), axis=0) > 0).all() for c in clouds)
        named = filter(None, (getattr(item, "column_names", None) for item in bodies))
        labels = [*map(literal, next(named, ("x[0]", "x[1]")[: self.dim])[:2]), ""]
        if self.dim > 2:
            labels = [along, f"across it (a shadow of {self.dim:,} dimensions)"]
        self.ax.set(xlabel=labels[0], ylabel=labels[1])

    def add_body(self, item: ConvexSet, colour: str, label: str | None, member: Floats | None = None) -> None:
        """`member` is a point that is known to lie in the set."""
        if isinstance(item, Hull):
            shown = self.plane.flat(item.points)
            corners, many = hull_outline(item, shown), len(shown) > _MANY
            self.ax.scatter(
                shown[:, 0],
                shown[:, 1],
                s=2 if many else 12,
                color=colour,
                linewidths=0,
                rasterized=many,
                zorder=2,
            )
        elif self.dim <= 2:
            corners, shown = polygon(item, self._marks)
        else:
            centre = self._marks.mean(axis=0) if len(self._marks) else np.zeros(2)
            inside = [rim(item, self.plane, centre, self._scale), self._probes[id(item)]]
            corners = outline(self.plane.flat(np.vstack(inside if member is None else [*inside, member])))
            shown = np.clip(corners, centre - _NEARBY * self._scale, centre + _NEARBY * self._scale)
        self._shown.append(shown)
        label = label and literal(label) + ("" if len(corners) else " (no point found)")
        self._areas.append(
            (corners, {"facecolor": (colour, 0.25), "edgecolor": colour, "linewidth": 2, "label": label})
        )

    def add_absent(self, colour: str, label: str) -> None:
        """Only the legend's entry, for a set that is empty."""
        style = {
            "facecolor": (colour, 0.25),
            "edgecolor": colour,
            "label": f"{literal(label)} (no point found)",
        }
        self._areas.append((np.empty((0, 2)), style))

    def add_half_plane(self, limit: Polyhedron, colour: str, label: str) -> None:
        """One limit in one or two dimensions. It has no say in the window."""
        style = {"facecolor": (colour, 0.15), "edgecolor": colour, "linewidth": 2, "label": literal(label)}
        self._areas.append((polygon(limit, self._marks)[0], style))

    def add_slab(self, normal: Floats, alpha: float, beta: float) -> None:
        shift = float(normal @ self.plane.origin)
        self._slab = self.plane.axes @ normal, alpha - shift, beta - shift

    def add_level(self, normal: Floats, point: Floats, label: str) -> None:
        """The line through `point` that is square to `normal`."""
        (x, y), (across, up) = self.plane.flat(point), self.plane.axes @ normal
        step = max(abs(x), abs(y), 1) / np.hypot(across, up)
        self.ax.axline((x, y), (x - step * up, y + step * across), color=GREY, linestyle="--", label=label)

    def add_contours(self, Q: Floats | sp.csr_array, gradient: Floats, point: Floats, label: str) -> None:
        """Levels, within the plane, of the quadratic that has this gradient at `point`."""
        rows = self.plane.axes
        self._quadratic = np.asarray(rows @ (Q @ rows.T)), rows @ gradient, self.plane.flat(point)
        self.ax.plot([], [], color=GREY, linestyle="--", linewidth=0.8, label=label)

    def _draw_contours(self, centre: Floats, half: Floats) -> None:
        if self._quadratic is None:
            return
        curvature, slope, point = self._quadratic
        grid = np.stack(np.meshgrid(*np.linspace(centre - half, centre + half, _GRID).T), axis=-1)
        steps = grid - point
        heights = ((steps @ curvature / 2 + slope) * steps).sum(axis=-1)
        levels = np.unique(
            [0, *np.quantile(heights, [0.05, 0.2, 0.4, 0.6, 0.8])]
        )  # 0 passes through the point
        if np.ptp(heights) > 0:
            self.ax.contour(
                *grid.transpose(2, 0, 1), heights, levels, colors=GREY, linestyles="--", linewidths=0.8
            )

    def add_line(self, points: Floats, **style: Any) -> None:
        self.ax.plot(*self.plane.flat(points).T, zorder=3, **style)

    def finish(self, title: str | None) -> "Axes":
        """Fixes the window, and only then draws what may have no end."""
        from matplotlib.patches import Polygon

        centre, half, is_true_to_scale = _window(np.vstack(self._shown), self._is_exact)
        world = centre + square(np.zeros(2), 100) * half
        self._draw_contours(centre, half)
        if self._slab is not None:
            normal, alpha, beta = self._slab
            band = clip(clip(world, -normal, -alpha), normal, beta)
            style: dict[str, Any] = {
                "facecolor": (GREY, 0.12),
                "edgecolor": GREY,
                "linestyle": "--",
                "label": "slab",
            }
            self._areas.insert(0, (band, style))  # below the sets, which may lie flat on its faces
        for corners, style in self._areas:
            for way in np.vstack([np.eye(2), -np.eye(2)]):
                corners = clip(corners, way, (world @ way).max())
            self.ax.add_patch(
                Polygon(corners if len(corners) else np.full((1, 2), np.nan), zorder=1, **style)
            )
        self.ax.set(xlim=centre[0] + [-half[0], half[0]], ylim=centre[1] + [-half[1], half[1]])
        self.ax.set_aspect("equal" if is_true_to_scale else "auto")
        if self.dim == 1:
            self.ax.set_yticks([])
        if title:
            self.ax.set_title(title)
        if names := self.ax.get_legend_handles_labels()[1]:
            columns = min(4, max(1, _LEGEND_WIDTH // (max(map(len, "\n".join(names).split("\n"))) + 6)))
            self.ax.legend(loc="upper center", bbox_to_anchor=(0.5, -0.13), ncols=columns, frameon=False)
        return self.ax


def _window(shown: Floats, is_exact: bool) -> tuple[Floats, Floats, bool]:
    """The centre and the half sides of a window on the points, and whether both axes have one scale."""
    low, high = (shown.min(axis=0), shown.max(axis=0)) if len(shown) else (np.zeros(2), np.zeros(2))
    centre, sides = (low + high) / 2, high - low
    extent = float(sides.max())
    has_area = (sides > _ROUNDING * np.abs(centre)).all() and sides.min() > (
        0 if is_exact else _NOISE * extent
    )
    if has_area and _MOST_STRETCH * sides.min() < extent:
        return centre, 0.65 * sides, False
    if extent <= _ROUNDING * (size := float(np.abs(centre).max()) or 1.0):
        extent = 2 * size
    half = np.maximum(sides / 2, extent / 4) + 0.15 * extent
    return centre, np.array([1.4, 1]) * max(half[0] / 1.4, half[1]), True
