"""Follows the widest slab between two polygons while one turns and passes the other."""

import fejer
import numpy as np
from matplotlib import pyplot


def polygon(sides: int, centre: list[float], turn: float) -> fejer.Polyhedron:
    angles = turn + 2 * np.pi * np.arange(sides) / sides
    normals = np.c_[np.cos(angles), np.sin(angles)]
    return fejer.Polyhedron(normals, 1 + normals @ centre)


def pair(time: float) -> tuple[fejer.Polyhedron, fejer.Polyhedron]:
    return polygon(6, [0, -0.2 * time], 0), polygon(4, [5 * time - 6, 2.05 - 0.2 * time], 2 * time)


times, shown = np.linspace(0, 2.4, 121), (20, 60, 110)
figure, axes = pyplot.subplot_mosaic(
    [list(map(str, shown)), ["width"] * 3], figsize=(12, 7), layout="constrained"
)
separator, widths = fejer.Separator(*pair(0)), []
for step, time in enumerate(times):
    M, N = pair(time)
    separator.update(M, N)
    slab = separator.solve()
    assert fejer.check(slab, M, N)
    widths.append(slab.width)
    if step in shown:
        print(f"t = {time:.1f}: {slab.status}, width {slab.width:.4f}")
        fejer.plot.separation(M, N, slab, ax=axes[str(step)]).legend().remove()

axes["width"].plot(times, widths)
axes["width"].set(xlabel="time", ylabel="width of the widest slab")
fejer.plot.save(figure, "moving_slab.png")
