"""The command line: its frame, and separate, project, solve and model."""

import csv
import io
import json
import os
import pty
import shutil
import subprocess
import sys
from dataclasses import fields, replace
from importlib import import_module
from pathlib import Path
from types import SimpleNamespace

import fejer
import numpy as np
import pytest
from fejer.cli import _main, main
from fejer.cli._history import History

FEJER = [sys.executable, "-m", "fejer"]
PLAN = """\
NAME plan
OBJSENSE MAX
ROWS
 N profit
 L wood
 G orders
COLUMNS
 desks profit 3 wood 2
 desks orders 1
 =chairs profit 1 wood 1
RHS
 b wood 10 orders 1
BOUNDS
 UP b desks 4
ENDATA
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PYTHONPATH", str(Path(fejer.__file__).parents[1]), prepend=os.pathsep)
    Path("plan.mps").write_text(PLAN)
    Path("empty.mps").write_text(PLAN.replace("orders 1\nBOUNDS", "orders 4.5\nBOUNDS"))
    for name, P in zip(["M.mps", "N.mps"], fejer.models.separation(3), strict=True):
        fejer.write(P, name)


@pytest.fixture
def run(capsys):
    def run(line, status=0):
        assert main(line.split()) == status
        return capsys.readouterr()

    return run


@pytest.fixture
def answer(run):
    return lambda line, status=0: json.loads(run(line + " --json", status).out, parse_constant=pytest.fail)


def table(path):
    with open(path, newline="") as file:
        return list(csv.reader(file))


def test_separate_prints_the_checked_slab(run, answer):
    summary = dict(line.split(None, 1) for line in run("separate M.mps N.mps").out.splitlines())
    assert summary["status"].startswith("optimal") and summary["check"] == "the proof holds"
    assert float(summary["width"]) == pytest.approx(10_000)
    slab = answer("separate M.mps N.mps --output slab.csv")
    assert {field.name for field in fields(fejer.SeparationResult)} < slab.keys()
    assert (slab["format_version"], slab["success"], slab["checked"]) == (1, True, True)
    assert [float(row[3]) for row in table("slab.csv")[1:]] == slab["normal"]


def test_separate_names_the_empty_set_and_its_rows(run, answer):
    slab = answer("separate plan.mps empty.mps")
    assert (slab["status"], slab["empty"], slab["distance"]) == ("infeasible", "N", "Infinity")
    assert "orders" in slab["conflict_names"]
    assert "empty.mps" in run("separate plan.mps empty.mps").out


@pytest.mark.parametrize(
    "job", ["solve empty.mps", "project empty.mps --point 0", "separate plan.mps empty.mps"]
)
def test_every_job_explains_and_repairs(run, answer, job):
    out = run(f"{job} --explain --repair").out
    assert "bound desks <= 4" in out and "row orders >= 4.5 becomes 4" in out
    result = answer(f"{job} --explain --repaired mended.mps")
    assert [limit["name"] for limit in result["explanation"]["members"]] == ["orders", "desks"]
    assert result["repair"]["cost"] == pytest.approx(0.5)
    assert answer("solve mended.mps")["fun"] == pytest.approx(14)
    assert answer(f"{job} --repair --fixed orders")["repair"]["status"] == "infeasible"


def test_a_set_with_points_needs_no_repair(answer):
    assert answer("solve plan.mps --repaired mended.mps")["repair"] is None
    assert not Path("mended.mps").exists()


def test_clouds_are_separated_from_each_other_and_from_polyhedra(answer):
    Path("a.csv").write_text("-3,0\n-3,2\n")
    Path("b.ext").write_text("begin\n2 3 integer\n1 3 1\n1 5 0\nend\n")
    assert answer("separate a.csv b.ext --plot a.png")["offsets"] == pytest.approx([-3, 3])
    assert answer("separate a.csv plan.mps")["width"] == pytest.approx(4)
    assert answer("project a.csv --point 0,1")["weights"] == pytest.approx([0.5, 0.5])


@pytest.mark.parametrize("flags", ["", "--method published --relaxation 1.5", "--blocks 2 --local-steps 3"])
def test_fejer_steps_land_in_the_set(answer, flags):
    result = answer(f"project M.mps --point 30000,0,0 --pseudo {flags} --plot path.svg")
    assert result["status"] == "feasible" and fejer.read("M.mps").polyhedron.contains(result["x"])
    assert "points of the path" in Path("path.svg").read_text()


@pytest.mark.parametrize("method", ["alternating", "fejer"])
def test_alternation_brackets_the_width(answer, method):
    slab = answer(f"separate M.mps N.mps --method {method}")
    assert slab["method"] == method and slab["checked"]
    assert float(slab["width"]) - 1e-3 <= 10_000 <= slab["distance"] + 1e-3


def test_a_long_history_is_thinned_evenly():
    history = History(SimpleNamespace(convergence="a.png"))
    for step in range(20_000):
        history.options["callback"](SimpleNamespace(nit=step, residuals={}, tol=0))
    assert [step.nit for step in history.steps] == list(range(0, 20_000, 8))


def test_solve_stays_near_the_last_plan(answer):
    Path("flat.mps").write_text(PLAN.replace("profit 3", "profit 2"))
    Path("last.csv").write_text("name,value\ndesks,2\n'=chairs,6\n")
    assert answer("solve flat.mps --nearest last.csv")["x"] == pytest.approx([2, 6])


def test_columns_are_matched_by_name(run, answer):
    fejer.write(fejer.Polyhedron([[1, 0]], -1, column_names=["=chairs", "desks"]), "other.mps")
    assert answer("separate plan.mps other.mps")["normal"] == pytest.approx([0, -1], abs=1e-6)
    assert "matched by name" in run("separate plan.mps other.mps").err
    fejer.write(fejer.Polyhedron([[1, 0]], -1, column_names=["=chairs", "stools"]), "other.mps")
    assert "matched by position" in run("separate plan.mps other.mps").err


@pytest.mark.parametrize("point", ["-1e1,-2", "-10 -2", "-10, -2", "[-10,-2]", "-3", "point.csv"])
def test_project_takes_a_point_in_many_ways(answer, point):
    Path("point.csv").write_text("name,value\n=chairs,-20\ndesks,-2\n")
    assert answer(f"project plan.mps --point {point}")["x"] == pytest.approx([1, 0], abs=1e-7)


def test_project_takes_and_writes_a_batch(answer):
    Path("points.csv").write_text("=chairs;desks\n0,5;9\n1;2\n", encoding="utf-16")
    assert answer("project plan.mps --points points.csv --output out.csv")["statuses"] == ["optimal"] * 2
    assert table("out.csv")[0] == ["desks", "'=chairs"]
    assert fejer.read("out.csv").points == pytest.approx(np.array([[4, 0.5], [2, 1]]))


def test_headers_are_matched_in_any_case(run, answer):
    Path("a.csv").write_text("x,y\n0,10\n0,12\n")
    Path("b.csv").write_text("Y,X\n10,3\n12,3\n")
    assert answer("separate a.csv b.csv")["width"] == pytest.approx(3)
    assert answer("project a.csv --points b.csv")["distance"] == pytest.approx([3, 3])
    Path("b.csv").write_text("north,east\n10,3\n12,3\n")
    assert "matched by position, since a.csv has no 'north', 'east'" in run("separate a.csv b.csv").err


def test_a_repaired_program_keeps_its_objective_in_the_new_order(answer):
    Path("first.lp").write_text("min\n x + y\nend")
    Path("second.lp").write_text("min\n y + 2 x + [ 3 y ^ 2 + 4 x ^ 2 ] / 2\nst\n c: x + y <= -1\nend")
    answer("separate first.lp second.lp --repaired mended.lp")
    qp = fejer.read("mended.lp")
    assert (qp.column_names, qp.c.tolist(), qp.Q.diagonal().tolist()) == (("x", "y"), [2, 1], [4, 3])


def test_a_quadratic_program_is_solved_and_drawn(answer):
    Path("q.lp").write_text("min\n - 4 x - 4 y + [ 2 x ^ 2 + 2 y ^ 2 ] / 2\nst\n c: x + y <= 2\nend")
    result = answer("solve q.lp --plot q.svg")
    assert (result["x"], result["fun"], result["checked"]) == (pytest.approx([1, 1]), pytest.approx(-6), True)
    assert "levels of the objective" in Path("q.svg").read_text()


def test_an_id_column_is_pointed_out_and_can_be_ignored(run, answer):
    Path("a.csv").write_text("id,x,y\n1,0,0\n2,0,2\n")
    Path("b.csv").write_text("ID,x,y\n103,1,0\n104,1,2\n")
    for line in ("separate a.csv b.csv", "project a.csv --points b.csv"):
        assert "'id' seems to number the rows" in run(line).err and run(line + " --ignore id").err == ""
        assert "no table has a column 'key'" in run(line + " --ignore key", 2).err
    assert answer("separate a.csv b.csv --ignore id")["normal"] == pytest.approx([1, 0])
    assert "--ignore" in run("project plan.mps --points a.csv", 2).err


@pytest.mark.parametrize(
    ("heading", "names", "flags"),
    [("plan", ["=old", "new"], ""), ("id", ["17", "4"], "--ignore id"), ("", ["17", "4"], "")],
)
def test_the_rows_keep_their_names(answer, heading, names, flags):
    Path("points.csv").write_text("{},desks,=chairs\n{},9,0.5\n{},2,1\n".format(heading, *names))
    assert answer(f"project plan.mps --points points.csv -o out.csv {flags}")["point_names"] == names
    rows = table("out.csv")
    assert [row[0] for row in rows] == [heading, names[0].replace("=", "'="), names[1]]
    assert np.array([row[1:] for row in rows[1:]], float) == pytest.approx(np.array([[4, 0.5], [2, 1]]))


def test_solve_shows_and_writes_names(run, answer):
    assert "desks = 4" in run("solve plan.mps --output plan.csv").out
    assert [(name, round(float(value), 5)) for name, value in table("plan.csv")[1:]] == [
        ("desks", 4),
        ("'=chairs", 2),
    ]
    result = answer("solve plan.mps")
    assert (result["fun"], result["row_names"]) == (pytest.approx(14), ["wood", "orders"])
    assert answer("solve plan.mps --minimize")["fun"] == pytest.approx(3)


def test_an_upper_bound_that_is_negative_and_then_infinite(run, answer):
    text = "NAME\nOBJSENSE MAX\nROWS\n N c\nCOLUMNS\n x c 1\nBOUNDS\n UP b x {}\nENDATA"
    Path("x.mps").write_text(text.format(-2))
    assert run("solve x.mps").err.startswith("fejer: warning: x.mps: 'x' has a negative upper bound")
    assert answer("solve x.mps")["fun"] == pytest.approx(-2)
    Path("x.mps").write_text(text.format(1e30))
    result = answer("solve x.mps")
    assert (result["status"], result["fun"]) == ("unbounded", "Infinity")


def test_model_writes_its_files_and_replaces_none_unasked(run, answer):
    assert "M.mps exists" in run("model separation 4", 2).err
    run("model separation 4 M.mps N.ine.gz")
    assert answer("separate M.mps N.ine.gz")["width"] == pytest.approx(10_000)
    assert answer("model lp 3")["files"] == ["model.mps"]
    assert answer("solve model.mps")["fun"] == pytest.approx(900)


def test_no_verdict_is_status_one(answer):
    assert answer("separate M.mps N.mps --max-iter 0", 1)["status"] == "iteration_limit"


def test_a_proof_that_fails_is_no_verdict(run, monkeypatch):
    solve = fejer.solve
    monkeypatch.setattr(fejer, "solve", lambda lp, **options: replace(solve(lp), x=np.array([9.0, 9.0])))
    assert "DOES NOT HOLD" in run("solve plan.mps", 1).out


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("solve absent.mps", "absent.mps: No such file"),
        ("solve .", "directory"),
        ("solve cut.mps", "cut.mps, line 11: the file ends without ENDATA"),
        ("solve plan.mps --tol 2", "tol must be below 1"),
        ("solve plan.mps --tool 2", "unrecognized arguments"),
        ("solve plan.mps --method barrier", "invalid choice"),
        ("solve plan.mps --encoding klingon", "encoding must name"),
        ("solve plan.mps --plot a.doc", "must end in"),
        ("solve plan.mps --plot absent/a.png", "folder does not exist"),
        ("solve plan.mps --output plan.mps", "--output writes a .csv"),
        ("separate M.mps plan.mps", "plan.mps: it has 2 dimensions, but M.mps has 3"),
        ("solve empty.mps --repair --fixed nails", "no row 'nails'"),
        ("solve empty.mps --fixed wood", "needs --repair"),
        ("project M.mps --point 0 --blocks 2", "need --pseudo"),
        ("separate M.mps", "required"),
        ("project M.mps --point 1,2", "--point has 2 numbers"),
        ("project M.mps --point 1 2 nan", "'nan' is not a finite number"),
        ("project M.mps --points N.mps", "not points"),
        ("model separation 1 a.mps b.mps", "n must be at least 2"),
        ("model separation 2 a.mps", "two different files"),
        ("model separation 2 a.mps b.csv", "is written as one of"),
        ("model lp 1000000000000", "limit"),
        ("solve points.npy", "an .npy file is not read"),
        ("frobnicate", "invalid choice"),
    ],
)
def test_a_mistake_is_one_line_and_status_two(run, line, cause):
    Path("cut.mps").write_text(PLAN[: PLAN.index(" b wood")])
    before = set(os.listdir())
    out, err = run(line, 2)
    assert out == "" and err.startswith("fejer: error: ") and err.count("\n") == 1
    assert cause in err and set(os.listdir()) == before


def test_a_name_cannot_steer_the_terminal(run):
    Path("odd.mps").write_text(PLAN.replace("desks", "\x1b[2Jdesks"))
    assert "\x1b" not in run("solve odd.mps").out


def test_help_and_version(run):
    remark = "" if fejer._cores.HAS_OPENMP else ", built without OpenMP, so it computes on one thread"
    assert run("--version").out == f"fejer {fejer.__version__}{remark}\n"
    assert run("help") == run("--help") and run("help solve") == run("solve --help")
    for module in _main.COMMANDS:
        name = sys.modules[f"fejer.cli.{module}"].COMMAND.name
        assert name in run("--help").out
        assert f"fejer {name}" in run(f"{name} --help").out.split("example:")[1]


@pytest.mark.parametrize("name", ["separate", "project", "solve", "model"])
def test_the_examples_in_the_help_run(run, name):
    for line in run(f"{name} --help").out.split("example:\n")[1].split("\n\n")[0].splitlines():
        assert run(line.removeprefix("  fejer ")).out


@pytest.mark.parametrize("line", ["separate M.mps N.mps", "project empty.mps --point 0", "solve plan.mps"])
def test_pictures_are_written(run, line):
    run(f"{line} --plot a.svg --convergence b.pdf")
    assert "<svg" in Path("a.svg").read_text() and Path("b.pdf").read_bytes().startswith(b"%PDF")


@pytest.mark.parametrize("line", ["separate M.mps N.mps", "project M.mps --point 0", "solve plan.mps"])
def test_o_writes_a_table_or_the_whole_result(answer, line):
    assert answer(f"{line} -o a.json") == json.loads(Path("a.json").read_text())
    answer(f"{line} -o a.csv")
    assert len(table("a.csv")) > 1


def test_every_command_has_o(run):
    for module in _main.COMMANDS:
        assert (
            "-o FILE"
            in run(f"{import_module(f'fejer.cli.{module}').COMMAND.name} --help").out.split("\n\n")[0]
        )


def test_o_in_model_minimize_and_track(run, answer, monkeypatch):
    run("model lp 3 -o a.lp")
    assert answer("solve a.lp")["fun"] == pytest.approx(900)
    found = answer("minimize numpy:sum --bounds 1:2 --max-evals 20 -o a.csv", 1)
    assert table("a.csv")[1:] == [["x0", repr(found["x"][0]).removesuffix(".0")]]
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(b'{"offset": 1}\n{"offset": 2}\n')))
    assert run("track plan.mps -o a.jsonl").out == ""
    assert [json.loads(line)["fun"] for line in Path("a.jsonl").read_text().splitlines()] == pytest.approx(
        [15, 16]
    )
    assert "would overwrite" in run("track plan.mps -o plan.mps", 2).err


def test_a_closed_pipe_is_silent_and_costs_no_file():
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run(
        [*FEJER, "solve", "plan.mps", "--output", "x.csv"], stdout=writer, stderr=subprocess.PIPE
    )
    os.close(writer)
    assert (done.returncode, done.stderr, len(table("x.csv"))) == (141, b"", 3)


@pytest.mark.parametrize("closed", [">&-", "2>&-"])
def test_a_closed_stream_costs_no_file(closed):
    line = ["sh", "-c", f'"$@" {closed}', "sh", *FEJER, "solve", "plan.mps", "--output", "x.csv"]
    done = subprocess.run(line, capture_output=True)
    assert (done.returncode, done.stderr, len(table("x.csv"))) == (0, b"", 3)


@pytest.mark.parametrize("line", ["project cloud.csv --point 0", "separate plan.mps cloud.csv"])
def test_the_answer_never_replaces_a_set(run, line):
    Path("cloud.csv").write_text("9,9\n8,7\n")
    assert "would overwrite" in run(f"{line} --output ./cloud.csv", 2).err
    assert Path("cloud.csv").read_text() == "9,9\n8,7\n"


@pytest.mark.parametrize("line", ["project cloud.csv --point 0", "separate cloud.csv cloud.csv"])
def test_a_header_names_the_axes(run, line):
    Path("cloud.csv").write_text("girth,span\n9,9\n8,7\n")
    run(f"{line} --plot a.svg")
    assert all(name in Path("a.svg").read_text() for name in ("girth", "span"))


def test_json_is_not_taken_for_a_table(run):
    Path("problem.json").write_text('{\n "values": [1, 2]}')
    assert "this is JSON" in run("solve problem.json", 2).err


def test_the_summary_hides_rounding_in_the_normal(run, monkeypatch):
    slab = fejer.separate(*fejer.models.separation(3))
    monkeypatch.setattr(fejer, "separate", lambda *_, **__: replace(slab, normal=np.array([1, -2e-17, 0])))
    assert "normal    1, 0, 0\n" in run("separate M.mps N.mps").out


def test_progress_shows_on_a_terminal_only(run, monkeypatch):
    assert run("solve plan.mps").err == ""
    screen, terminal = pty.openpty()
    with open(terminal, "w") as stream, monkeypatch.context() as patch:
        patch.setattr(sys, "stderr", stream)
        patch.setattr(
            fejer, "solve", lambda lp, solve=fejer.solve, **options: seen.append(options) or solve(lp)
        )
        seen = []
        assert main(["solve", "plan.mps"]) == main(["solve", "plan.mps", "--no-progress"]) == 0
    os.close(screen)
    assert [options.get("progress") for options in seen] == [True, None]


@pytest.fixture
def mpiexec():
    pytest.importorskip("mpi4py")
    if (
        found := shutil.which(
            "mpiexec", path=f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
        )
    ) is None:
        pytest.skip("mpiexec is absent")
    return lambda *words: subprocess.run([found, *words], capture_output=True, text=True, timeout=120)


def test_under_mpiexec_only_rank_zero_prints(mpiexec):
    done = mpiexec("-n", "2", *FEJER, "separate", "M.mps", "N.mps", "--json")
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout)["width"] == pytest.approx(10_000)


def test_under_mpiexec_the_ranks_fail_together(mpiexec):
    done = mpiexec("-n", "1", *FEJER, "solve", "plan.mps", ":", "-n", "1", *FEJER, "solve", "absent.mps")
    assert done.returncode == 2
    assert done.stderr.count("fejer: error") == 1 and "rank 1: absent.mps" in done.stderr


def test_a_task_farm_needs_no_mpi_and_is_told_so(mpiexec):
    fejer.write(fejer.read("plan.mps").replace(offset=1), "other.mps")

    def farm(*flags):
        tasks = ([*FEJER, "solve", f"{name}.mps", "-o", f"{name}.json", *flags] for name in ("plan", "other"))
        return mpiexec("-n", "1", *next(tasks), ":", "-n", "1", *next(tasks))

    assert (done := farm()).returncode == 2 and "--no-mpi" in done.stderr
    assert farm("--no-mpi").returncode == 0
    assert [
        json.loads(Path(f"{name}.json").read_text())["fun"] for name in ("plan", "other")
    ] == pytest.approx([14, 15])


INSIDE_A_RANK = """
import subprocess, sys
from mpi4py import MPI
def fejer(*flags, **options):
    line = [sys.executable, "-m", "fejer", "solve", "plan.mps", *flags]
    return subprocess.run(line, capture_output=True, text=True, timeout=60, **options)
if MPI.COMM_WORLD.rank == 1:
    for done in (fejer(), fejer(close_fds=False)):
        assert done.returncode == 2 and "--no-mpi" in done.stderr, done
    assert "desks = 4" in fejer("--no-mpi").stdout
"""


def test_a_command_inside_a_rank_needs_no_mpi_and_is_told_so(mpiexec):
    done = mpiexec("-n", "2", sys.executable, "-c", INSIDE_A_RANK)
    assert done.returncode == 0, done.stderr
