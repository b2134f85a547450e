"""A quick part of the public problem sets. benchmarks/suites/public_sets.py runs them all."""

import csv
import warnings

import fejer
import numpy as np
import pytest
import scipy.sparse as sp
from oracles import assert_proven, with_rows_scaled

NETLIB = (
    "adlittle afiro agg bandm blend boeing2 bore3d capri degen2 e226 etamacro fffff800 finnis forplan israel "
    "kb2 lotfi perold pilot4 recipe scorpion seba share1b stair tuff vtp.base"
)
EMPTY = "bgdbg1 bgetam bgprtr box1 chemcom ex72a forest6 galenet itest2 klein1 klein2 mondou2 pang qual vol1"
each_netlib = pytest.mark.parametrize("name", NETLIB.split())


def optima(folder):
    with open(folder / "optima.csv", newline="") as file:
        return {row.get("name") or row["file"]: float(row["optimum"]) for row in csv.DictReader(file)}


def read(path):
    with warnings.catch_warnings(action="ignore"):
        lp = fejer.read(path)
    return lp, np.random.default_rng(0).uniform(-1, 1, lp.dim)


@each_netlib
def test_netlib_programs(data, name):
    lp, _ = read(data / "netlib" / f"{name}.mps.gz")
    result = fejer.solve(lp)
    assert_proven(result, lp)
    assert result.fun == pytest.approx(optima(data / "netlib")[name], rel=1e-6)


@each_netlib
def test_netlib_projections_however_the_rows_are_written(data, name):
    lp, y = read(data / "netlib" / f"{name}.mps.gz")
    P, rng = lp.polyhedron, np.random.default_rng(1)
    result = fejer.project(P, y)
    assert_proven(result, P, y)
    rows, columns = rng.permutation(len(P.upper)), rng.permutation(P.dim)
    bounds = [side[columns] for side in P.bounds]
    shuffled = fejer.Polyhedron(
        sp.csr_array(P.A)[rows][:, columns], P.upper[rows], lower=P.lower[rows], bounds=bounds
    )
    shuffled = with_rows_scaled(shuffled, 10 ** rng.uniform(-3, 3, len(rows)))
    again = fejer.project(shuffled, y[columns])
    assert_proven(again, shuffled, y[columns])
    assert again.distance == pytest.approx(result.distance, rel=1e-6)


@each_netlib
def test_netlib_polyhedra_beside_a_moved_copy(data, name):
    lp, y = read(data / "netlib" / f"{name}.mps.gz")
    M, N = lp.polyhedron, lp.polyhedron.translate(10 * y)
    slab = fejer.separate(M, N)
    assert slab.success and fejer.check(slab, M, N), slab
    assert slab.width <= np.linalg.norm(10 * y) * (1 + 1e-8)


@pytest.mark.parametrize("name", EMPTY.split())
def test_empty_programs(data, name):
    lp, y = read(data / "infeasible" / f"{name}.mps.gz")
    assert_proven(fejer.solve(lp), lp, status="infeasible")
    assert_proven(fejer.project(lp, y), lp, y, status="infeasible")


@pytest.mark.parametrize("method", ["auto", "newton"])
def test_typed_programs(data, method):
    listed = optima(data / "typed_mps")
    assert len(listed) == 17
    for name, value in listed.items():
        lp, _ = read(data / "typed_mps" / name)
        result = fejer.solve(lp, method=method)
        assert_proven(result, lp)
        assert result.fun == pytest.approx(value, rel=1e-7), name


@pytest.mark.parametrize(("name", "seed"), [("80bau3b", 1), ("80bau3b", 2), ("bnl2", 3), ("gfrd-pnc", 3)])
def test_pairs_with_an_unbounded_face_of_optima_need_no_second_try(data, name, seed):
    M = read(data / "netlib" / f"{name}.mps.gz")[0].polyhedron
    N = M.translate(10 * np.random.default_rng(seed).uniform(-1, 1, M.dim))
    slab = fejer.separate(M, N, threads=1)
    assert_proven(slab, M, N)
    assert slab.stats["factorisations"] < 60


def test_a_tall_program_is_factorised_by_its_columns(data):
    lp, _ = read(data / "meszaros" / "f2177.mps.gz")
    result = fejer.solve(lp)
    assert_proven(result, lp)
    assert result.method == "interior" and result.stats["pivots"] < 1500


@pytest.mark.parametrize("seed", [31, 32])
def test_a_projection_whose_factors_bear_little_rounding(data, seed):
    M = read(data / "meszaros" / "slp-tsk.mps.gz")[0].polyhedron
    y = np.random.default_rng(seed).uniform(-1, 1, M.dim)
    result = fejer.project(M, y, threads=1)
    assert_proven(result, M, y)
    assert result.stats["factorisations"] <= 33  # no second try
