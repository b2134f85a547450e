from test_mpi import HERE, launch, needs_mpi


@needs_mpi
def test_quadratic_programs_metrics_and_stacks_on_two_ranks():
    assert launch(2, HERE / "quadratic_checks.py").count("passed") == 2
