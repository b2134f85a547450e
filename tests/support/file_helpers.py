"""What the tests of the file formats share."""

import warnings

import fejer
import highspy
import numpy as np
import scipy.sparse as sp
from fejer.io import FileError, FileWarning
from hypothesis import strategies as st


def dense(matrix):
    return matrix.toarray() if sp.issparse(matrix) else matrix


def numbers_of(problem):
    """Every number of a problem as bytes, by name."""
    if isinstance(problem, fejer.Hull):
        return {"points": (dense(problem.points) + 0.0).tobytes(), "dim": problem.dim, "cap": problem.cap}
    if isinstance(problem, fejer.QuadraticProgram):
        return {"Q": (dense(problem.Q) + 0.0).tobytes()} | numbers_of(problem.linear)
    if isinstance(problem, fejer.LinearProgram):
        own = {"c": (problem.c + 0.0).tobytes(), "offset": problem.offset, "maximize": problem.maximize}
        return own | numbers_of(problem.polyhedron)
    parts = dense(problem.A), problem.lower, problem.upper, *problem.bounds
    return dict(zip(["A", "lower", "upper", "lo", "hi"], [(p + 0.0).tobytes() for p in parts], strict=True))


def by_highs(path):
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    assert highs.readModel(str(path)) != highspy.HighsStatus.kError
    lp = highs.getLp()
    entries = lp.a_matrix_.value_, lp.a_matrix_.index_, lp.a_matrix_.start_
    A = sp.csc_array(entries, shape=(lp.num_row_, lp.num_col_))
    P = fejer.Polyhedron(A, lp.row_upper_, lower=lp.row_lower_, bounds=(lp.col_lower_, lp.col_upper_))
    rest, hessian = (lp.col_cost_, P, lp.sense_.name == "kMaximize", lp.offset_), highs.getModel().hessian_
    if not any(hessian.value_):
        return fejer.LinearProgram(*rest)
    Q = sp.csc_array((hessian.value_, hessian.index_, hessian.start_), shape=(P.dim, P.dim)).toarray()
    return fejer.QuadraticProgram(np.tril(Q) + np.tril(Q, -1).T, *rest)


def read_quietly(path, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FileWarning)
        return fejer.read(path, **options)


def read_or_refuse(path):
    """The problem, or None after a FileError. Any other error fails the test."""
    try:
        return read_quietly(path)
    except FileError as error:
        assert str(error).startswith(str(path)) and "\n" not in str(error)
        return None


@st.composite
def programs(draw, size=1e29, names=True):
    number = st.floats(-size, size) | st.integers(-3, 3).map(float)
    m, n = draw(st.integers(0, 4)), draw(st.integers(1, 4))

    def vector(count, item=number):
        return draw(st.lists(item, min_size=count, max_size=count))

    def limits(count):
        ends = np.sort(np.reshape(vector(2 * count), (count, 2)), axis=1)
        absent = np.reshape(vector(2 * count, st.booleans()), (count, 2))
        return np.where(absent, [-np.inf, np.inf], ends).T

    name = st.text(max_size=4) | st.sampled_from(["RHS", "COST", "B", "BOUND", "'MARKER'", "a b", "a_b", "1"])
    name |= st.sampled_from(
        ["end", "st", "Bounds", "free", "obj", "inflow", "e1", "x[0]", "x(0)", "R0_upper"]
    )
    lower, upper = limits(m)
    A = np.reshape(vector(m * n), (m, n))
    P = fejer.Polyhedron(
        sp.csr_array(A) if draw(st.booleans()) else A,
        upper,
        lower=lower,
        bounds=tuple(limits(n)) if draw(st.booleans()) else (vector(n), vector(n)),
        row_names=vector(m, name) if names and draw(st.booleans()) else None,
        column_names=vector(n, name) if names and draw(st.booleans()) else None,
    )
    title = draw(st.none() | name) if names else None
    return fejer.LinearProgram(vector(n), P, maximize=draw(st.booleans()), offset=draw(number), name=title)


@st.composite
def quadratic_programs(draw, size):
    lp = draw(programs(size))
    factor = np.random.default_rng(draw(st.integers(0, 99))).normal(size=(draw(st.integers(0, 3)), lp.dim))
    factor *= abs(factor) > 0.5
    Q = (-1 if lp.maximize else 1) * factor.T @ factor
    return fejer.QuadraticProgram(
        sp.csr_array(Q) if draw(st.booleans()) else Q, lp.c, lp.polyhedron, lp.maximize, lp.offset, lp.name
    )


@st.composite
def damaged(draw, text):
    """`text` with a few of its words dropped, doubled or replaced."""
    words = text.replace("\n", " \n ").split(" ")
    odd = [
        "",
        "\n",
        "nan",
        "inf",
        "-inf",
        "1e999",
        "1e300",
        "1e-999999999999999999999",
        "-0",
        "1/0",
        "9" * 5000,
    ]
    odd += ["*", "$", "−1", "٣", "1_0", "10" * 7]
    for _ in range(draw(st.integers(1, 3))):
        filled = [index for index, word in enumerate(words) if word]
        words[draw(st.sampled_from(filled))] = draw(
            st.sampled_from(odd) | st.sampled_from(words) | st.text(max_size=3)
        )
    return " ".join(words).replace(" \n ", "\n")
