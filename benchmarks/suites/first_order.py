"""Counts the public programs on which `method="pdhg"` alone gives a proven verdict to 1e-6."""

import argparse
import csv
import time
import warnings
from collections.abc import Collection, Iterator

import fejer
from harness.measuring import DATA, print_table, public_files

TOL, AGREEMENT = 1e-6, 1e-5
_QUICK_FILES = 12


def outcomes(
    folder: str, names: Collection[str], limit: float, steps: int | None
) -> Iterator[tuple[str, int, float, str]]:
    """The name, the steps, the CPU seconds, and what went wrong. A false claim begins with WRONG."""
    optima = {}
    for index in (DATA / folder).glob("*.csv"):
        optima = {row["name"]: row.get("optimum") for row in csv.DictReader(index.read_text().splitlines())}
    for name in names:
        with warnings.catch_warnings(action="ignore"):
            lp = fejer.io.read_program(public_files(folder)[name])
        start = time.process_time()
        result = fejer.solve(lp, method="pdhg", tol=TOL, time_limit=limit, max_iter=steps, threads=1)
        seconds, fault = time.process_time() - start, ""
        if result.status in ("stalled", "time_limit", "iteration_limit"):
            fault = str(result.status)
        elif not fejer.check(result, lp):
            fault = f"WRONG: {result.status} without a proof"
        elif "diagnosis" in result.stats["steps"]:
            fault = "left to a later stage"
        elif folder == "infeasible":
            fault = "" if result.status == "infeasible" else "feasible within the tolerance"
        elif not abs(result.fun - (optimum := float(optima[name] or "nan"))) <= AGREEMENT * max(
            1, abs(optimum)
        ):
            fault = f"WRONG: {result.status} at {result.fun:.9g}, not {optimum:.9g}"
        yield name, result.nit, seconds, fault


def main(
    quick: bool = False,
    seed: int = 0,
    folder: str = "netlib",
    names: Collection[str] = (),
    limit: float = 60,
    steps: int | None = None,
) -> None:
    files = public_files(folder)
    if not files:
        print("The public problem sets are absent; set FEJER_DATA to their folder.")
        return
    names = (
        names or sorted(files, key=lambda name: files[name].stat().st_size)[: _QUICK_FILES if quick else None]
    )
    faults = []

    def rows() -> Iterator[list[str]]:
        for name, nit, seconds, fault in outcomes(folder, names, limit, steps):
            faults.append(fault)
            yield [name, f"{nit:,}", f"{seconds:.2f}", fault]

    print_table(f"PDHG alone on {folder}", ("Problem", "Steps", "CPU seconds", "Fault"), rows())
    wrong = sum(fault.startswith("WRONG") for fault in faults)
    print(
        f"\n{faults.count('')} of {len(faults)} were proven within {limit:g} s each, and {wrong} were wrong."
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="the smallest few")
    parser.add_argument("--folder", default="netlib", choices=("netlib", "kennington", "infeasible"))
    parser.add_argument("--names", nargs="+", default=(), metavar="NAME")
    parser.add_argument("--limit", type=float, default=60, help="seconds for each")
    parser.add_argument("--steps", type=int, help="steps for each")
    main(**vars(parser.parse_args()))
