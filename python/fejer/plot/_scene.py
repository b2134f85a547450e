"""Sets, slabs and points on one pair of axes, with a window that shows them all."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from fejer._data.hull import ConvexSet, Hull
from fejer._data.polyhedron import Polyhedron
from fejer._data.validation import Floats
from fejer.plot._canvas import GREY, axes, literal
from fejer.plot._plane import Plane, clip, hull_outline, outline, polygon, probes, rim, square

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_NEARBY = 4  # a shadow is shown this far from the marks, in units of their spread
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
        self._slab: tuple[Floats, float, float] | None = None
        named = (item.column_names for item in bodies if isinstance(item, Polyhedron) and item.column_names)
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

    def add_slab(self, normal: Floats, alpha: float, beta: float) -> None:
        shift = float(normal @ self.plane.origin)
        self._slab = self.plane.axes @ normal, alpha - shift, beta - shift

    def add_level(self, normal: Floats, point: Floats, label: str) -> None:
        """The line through `point` that is square to `normal`."""
        (x, y), (across, up) = self.plane.flat(point), self.plane.axes @ normal
        step = max(abs(x), abs(y), 1) / np.hypot(across, up)
        self.ax.axline((x, y), (x - step * up, y + step * across), color=GREY, linestyle="--", label=label)

    def add_line(self, points: Floats, **style: Any) -> None:
        self.ax.plot(*self.plane.flat(points).T, zorder=3, **style)

    def finish(self, title: str | None) -> "Axes":
        """Fixes the window, and only then draws what may have no end."""
        from matplotlib.patches import Polygon

        shown = np.vstack(self._shown)
        low, high = (shown.min(axis=0), shown.max(axis=0)) if len(shown) else (np.zeros(2), np.zeros(2))
        centre, extent = (low + high) / 2, float((high - low).max())
        if extent <= 1e-9 * (size := float(np.abs(centre).max()) or 1.0):
            extent = 2 * size
        half = np.maximum((high - low) / 2, extent / 4) + 0.15 * extent
        half = np.array([1.4, 1]) * max(half[0] / 1.4, half[1])
        world = square(centre, 100 * extent)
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
        self.ax.set(
            xlim=centre[0] + [-half[0], half[0]], ylim=centre[1] + [-half[1], half[1]], aspect="equal"
        )
        if self.dim == 1:
            self.ax.set_yticks([])
        if title:
            self.ax.set_title(title)
        if self.ax.get_legend_handles_labels()[0]:
            self.ax.legend(loc="upper center", bbox_to_anchor=(0.5, -0.13), ncols=4, frameon=False)
        return self.ax
