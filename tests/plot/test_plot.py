"""The pictures: what is drawn is checked against the known shapes."""

import subprocess
import sys

import fejer
import numpy as np
import pytest
from fejer import Hull, Polyhedron, plot
from fejer.plot._plane import polygon
from hypothesis import given
from hypothesis import strategies as st
from matplotlib import pyplot
from matplotlib.path import Path


@pytest.fixture(autouse=True)
def closed():
    yield
    pyplot.close("all")


def drawn(ax, label):
    (artist,) = [item for item in [*ax.patches, *ax.lines] if item.get_label() == label]
    return artist.get_xy() if hasattr(artist, "get_xy") else artist.get_xydata()


def area(corners):
    x, y = corners.T
    return abs(x @ np.roll(y, 1) - y @ np.roll(x, 1)) / 2


def test_matplotlib_is_loaded_only_on_use():
    code = "import sys, fejer, fejer.cli; fejer.plot.separation; sys.exit('matplotlib' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_without_matplotlib_the_message_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(ImportError, match="pip install matplotlib"):
        plot.region(Polyhedron.simplex(2))


@pytest.mark.parametrize("n", [2, 7])
def test_the_model_is_two_triangles_and_a_slab(n):
    M, N = fejer.models.separation(n)
    ax = plot.separation(M, N, fejer.separate(M, N))
    areas = [area(drawn(ax, name)) for name in "MN"]
    assert areas[0] == pytest.approx(areas[1], rel=1e-3)
    assert 0.999 <= areas[0] / 5e7 <= 1.001 * np.sqrt(n - 1)  # across an edge, up to across the diagonal
    left, right = drawn(ax, "M")[:, 0].max(), drawn(ax, "N")[:, 0].min()
    assert right - left == pytest.approx(10_000, rel=1e-4)
    assert drawn(ax, "closest pair")[:, 0] == pytest.approx([left, right], abs=1)
    assert np.sort(drawn(ax, "slab")[:, 0])[[0, -1]] == pytest.approx([left, right], abs=1)


@given(st.integers(0, 10**6), st.integers(0, 8))
def test_a_polygon_holds_the_points_of_its_polyhedron_and_no_others(seed, rows):
    rng = np.random.default_rng(seed)
    P = Polyhedron(rng.normal(size=(rows, 2)), rng.uniform(-0.5, 2, rows))
    corners, _ = polygon(P, np.ones((1, 2)))
    points = rng.uniform(-3, 3, (200, 2))
    inside = Path(corners).contains_points(points) if len(corners) else np.zeros(200, bool)
    assert np.array_equal(inside, P.contains(points))


def test_thin_unbounded_and_empty_sets():
    segment = drawn(plot.region(Polyhedron.simplex(2), label="P"), "P")
    assert segment.sum(axis=1) == pytest.approx(1) and np.ptp(segment[:, 0]) == pytest.approx(1)
    ax = plot.region(Polyhedron([[1]], 3), label="P")
    assert drawn(ax, "P")[:, 0].min() < ax.get_xlim()[0] < 3 < ax.get_xlim()[1]
    assert np.isnan(drawn(plot.region(Polyhedron([[0, 0]], -1), label="P"), "P (no point found)")).all()


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def window(ax):
    return np.array([ax.get_xlim(), ax.get_ylim()])


def empty_plan(dim):
    """Two variables of 1 or more, whose sum is at most 1, far from the origin in the rest."""
    A, lo = [np.r_[1, 1, np.zeros(dim - 2)], np.eye(dim)[0]], np.r_[1, 1, np.full(dim - 2, 500)]
    return Polyhedron(A, [1, 70], bounds=(lo, None), row_names=["budget", "idle"])


@pytest.mark.parametrize(
    "draw",
    [
        plot.region,
        lambda P: plot.program(lp := fejer.LinearProgram(1, P), fejer.solve(lp)),
        lambda P: plot.projection(P, [3, 3], fejer.project(P, [3, 3])),
        lambda P: plot.separation(M := Polyhedron.simplex(2), P, fejer.separate(M, P)),
    ],
)
def test_an_empty_set_shows_the_half_planes_that_conflict(draw):
    ax = draw(empty_plan(2))
    names = ["row budget <= 1", "bound x[0] >= 1", "bound x[1] >= 1"]
    assert legend(ax)[:3] == names and "3 limits" in ax.get_title()
    points = np.random.default_rng(0).uniform(*window(ax).T, (200, 2))
    holds = [points.sum(axis=1) <= 1, points[:, 0] >= 1, points[:, 1] >= 1]
    for name, expected in zip(names, holds, strict=True):
        assert 0.1 < expected.mean() < 0.9
        assert np.array_equal(Path(drawn(ax, name)).contains_points(points), expected)


def test_an_empty_set_in_many_dimensions_shows_the_gap():
    ax = plot.region(empty_plan(6))
    left, right = (
        drawn(ax, "row budget <= 1")[:, 0].max(),
        drawn(ax, "bound x[0] >= 1\nbound x[1] >= 1")[:, 0].min(),
    )
    assert right - left == pytest.approx(0.5**0.5, rel=1e-3)
    assert "gap of 0.707" in legend(ax) and np.ptp(ax.get_xlim()) < 20


@pytest.mark.parametrize(
    "P",
    [
        Polyhedron([[1]], 1, lower=2),
        Polyhedron.box(2, 1, 4),
        Polyhedron(np.zeros((1, 4)), -1),
        Polyhedron([[1, 2], [-1, -2]], -1),
    ],
)
def test_the_simplest_conflicts_are_drawn(P):
    assert plot.region(P).get_title().startswith("infeasible: ")


@pytest.mark.parametrize("units", [(1e5, 1), (1, 1e9), (1e-4, 1), (1e5, 1, 1)])
def test_clouds_in_different_units_fill_the_picture(units):
    rng, dim = np.random.default_rng(0), len(units)
    M, N = (Hull((rng.uniform(size=(30, dim)) + shift * np.eye(dim)[1]) * units) for shift in (0, 2))
    ax = plot.separation(M, N, fejer.separate(M, N))
    sides = np.ptp(np.vstack([drawn(ax, "M"), drawn(ax, "N")]), axis=0)
    assert (sides > np.ptp(window(ax), axis=1) / 2).all() and ax.get_aspect() == "auto"


def test_like_units_and_flat_sets_keep_right_angles():
    for shape in (
        Hull([[0, 0], [3, 1], [1, 2]]),
        Hull([[0, 5], [3, 5]]),
        Polyhedron([[0, 1]], 0, lower=0, bounds=(-1, 1)),
    ):
        assert plot.region(shape).get_aspect() == 1


def test_a_cloud_shows_its_widest_spread_and_a_cap_shrinks_it():
    square = np.array([[0, 0], [2, 0], [2, 2], [0, 2]])
    assert area(drawn(plot.region(Hull(square), label="H"), "H")) == pytest.approx(4)
    assert area(drawn(plot.region(Hull(square, cap=0.5), label="H"), "H")) == pytest.approx(2)
    assert area(
        drawn(plot.region(Hull(np.insert(square, [1, 1], 5, axis=1)), label="H"), "H")
    ) == pytest.approx(4)
    assert np.ptp(drawn(plot.region(Hull([[0, 0], [1, 1], [3, 3]]), label="H"), "H")) == 3


def test_a_shadow_avoids_the_directions_in_which_a_set_is_flat():
    P = Polyhedron.box(0, [1, 0, 0, 1])
    assert area(drawn(plot.region(P, label="P"), "P")) == pytest.approx(1, rel=1e-3)


def test_a_projection_keeps_its_true_length():
    P, y = Polyhedron.box(0, 1, 5), np.arange(5.0)
    ax = plot.projection(P, y, result := fejer.project(P, y))
    assert (drawn(ax, "y") - drawn(ax, "nearest point"))[0] == pytest.approx([result.distance, 0])
    with pytest.raises(ValueError, match="shape"):
        plot.projection(P, [y, y], result)


def test_an_optimum_lies_at_the_far_end():
    ax = plot.program(lp := fejer.models.linear_program(4), fejer.solve(lp))
    assert drawn(ax, "feasible set")[:, 0].max() == pytest.approx(drawn(ax, "optimum")[0, 0], abs=1e-2)


def test_a_path_is_drawn_on_the_axes_given():
    _, ax = pyplot.subplots()
    assert plot.path(Polyhedron.box(0, 1, 2), steps := [[3, 3], [2, 1], [1, 1]], ax=ax) is ax
    assert drawn(ax, "path").tolist() == steps


def test_convergence_follows_the_residuals():
    history = []
    history.append(fejer.separate(*fejer.models.separation(3), callback=history.append))
    expected = [[result.nit, max(result.residuals["gap"], 1e-17)] for result in history]
    assert drawn(plot.convergence(history), "gap").tolist() == expected
    with pytest.raises(ValueError, match="at least one result"):
        plot.convergence([])


def test_names_are_not_read_as_mathematics(tmp_path):
    plot.save(plot.region(Polyhedron([[1, 1]], 1, column_names=["$\\bad{$", "y"])), tmp_path / "a.PNG")
    assert (tmp_path / "a.PNG").read_bytes().startswith(b"\x89PNG")
    assert pyplot.get_fignums() == []
