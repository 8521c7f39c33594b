"""The solver against dense NumPy."""

import copy
import os
import pickle
import signal
import threading
import time

import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
import tectomo
from scipy.sparse.linalg import aslinearoperator

SHAPE = (3, 5, 6)
RANDOM = np.random.default_rng(1)
A = sp.csr_array(RANDOM.integers(1, 5, (70, 90)) * (RANDOM.random((70, 90)) < 0.08))
Y = RANDOM.normal(size=(70, 3))
PENALTIES = {
    "continuity": tectomo.continuity(SHAPE, 0.3, 0.6),
    "layered": tectomo.layered(SHAPE, [0.1, 2, 0.5], 3),
    "uneven": sp.diags(RANDOM.uniform(0.5, 2, 279 - 72)) @ tectomo.continuity(SHAPE, 0.3),
}


def dense(a, r):
    a = a.toarray().astype(float)
    covariance = np.linalg.inv(a.T @ a + (r.T @ r).toarray())
    return covariance @ a.T @ Y, np.sqrt(covariance.diagonal()), (a @ covariance @ a.T).diagonal()


@pytest.mark.parametrize("solver", ["auto", "cholesky", "cg", "lsqr"])
@pytest.mark.parametrize("shape", [None, SHAPE])
@pytest.mark.parametrize("penalty", PENALTIES)
def test_every_solver_matches_a_dense_solve(solver, shape, penalty):
    fit = tectomo.solve(A, Y, PENALTIES[penalty], solver=solver, shape=shape, tolerance=1e-11)
    for found, expected in zip(
        (fit.estimate, fit.formal_error, fit.leverage), dense(A, PENALTIES[penalty]), strict=True
    ):
        np.testing.assert_allclose(found, expected, atol=1e-8)


@pytest.mark.parametrize("form", ["csr", "csc", "coo", "lil", "dok", "bsr"])
@pytest.mark.parametrize("dtype", [np.float32, np.int8, np.uint64, bool])
def test_any_format_and_dtype(form, dtype):
    a, r = sp.csr_matrix(A).astype(dtype).asformat(form), PENALTIES["layered"]
    np.testing.assert_allclose(
        tectomo.solve(a, Y[:, 1], r).estimate, dense(a, r)[0][:, 1], atol=1e-9
    )


def test_unsorted_duplicates_are_summed_and_left_alone():
    a = sp.csr_array(([1.0, 2.0, 3.0, 1.0], [1, 0, 1, 0], [0, 3, 4]), shape=(2, 2))
    np.testing.assert_allclose(tectomo.solve(a, [6, 1]).estimate, [1, 1])
    assert a.indices.tolist() == [1, 0, 1, 0]


def test_a_factor_is_kept_and_sampled_errors_know_their_own():
    r = PENALTIES["continuity"]
    estimate, errors, _ = dense(A, r)
    factor = tectomo.Factor(A, r, shape=SHAPE)
    np.testing.assert_allclose(factor.solve(Y), estimate, atol=1e-10)
    np.testing.assert_allclose(factor.formal_error, errors)
    assert factor.log_determinant == pytest.approx(
        np.linalg.slogdet((A.T @ A + r.T @ r).toarray())[1]
    )
    fit = tectomo.solve(A, Y, r, errors="sampled", samples=400, shape=SHAPE)
    assert 0.6 < np.std((fit.formal_error - errors) / fit.formal_error_uncertainty) < 1.4


@pytest.mark.parametrize(
    ("change", "error", "cause"),
    [
        ({"y": Y[1:]}, ValueError, "70 rows"),
        ({"y": Y * np.nan}, ValueError, "NaN"),
        ({"A": A * 1j}, TypeError, "real numbers"),
        ({"A": "paths"}, TypeError, "real numbers"),
        ({"A": aslinearoperator(A)}, TypeError, "A is a LinearOperator"),
        ({"R": [A, A]}, TypeError, "R is a list of matrices.*vstack"),
        ({"R": [np.eye(90)] * 2}, ValueError, "R is several matrices.*vstack"),
        ({"y": {"a": 1}}, TypeError, "not a dict"),
        (
            {"y": pd.DataFrame({"a": [1, None]}, [8, 9], dtype="Int64")},
            ValueError,
            "row 9, column a",
        ),
        ({"y": pd.DataFrame({"a": [1], "b": ["x"]})}, TypeError, "'x' as in row 0, column b"),
        (
            {"A": sp.csr_array(([1.0], [2**32 + 2], [0, 1]), (1, 90))},
            ValueError,
            "A is not a valid",
        ),
        ({"A": sp.csc_array(([1.0], [-9], [0, 1]), (70, 1))}, ValueError, "A is not a valid"),
        ({"R": None}, ValueError, "singular"),
        ({"R": sp.eye(3)}, ValueError, "90 columns"),
        ({"shape": (4, 5)}, ValueError, "90 unknowns"),
        ({"solver": "qr"}, ValueError, "cholesky"),
        ({"seed": -1}, ValueError, "seed"),
        ({"solver": "cg", "max_iterations": 1}, ValueError, "did not converge"),
    ],
)
def test_wrong_input_names_its_cause(change, error, cause):
    with pytest.raises(error, match=cause):
        tectomo.solve(**{"A": A, "y": Y, "R": PENALTIES["layered"], **change})


def test_y_may_be_sparse_or_nullable():
    r = PENALTIES["layered"]
    frame = pd.DataFrame(Y)
    for y in (
        sp.csc_array(Y),
        frame.convert_dtypes(),
        frame.convert_dtypes(dtype_backend="pyarrow"),
    ):
        np.testing.assert_allclose(tectomo.solve(A, y, r).estimate, dense(A, r)[0], atol=1e-8)


def test_a_factor_keeps_its_answers_and_says_how_to_send_it():
    factor = tectomo.Factor(np.eye(2), np.eye(2))
    factor.leverage[:] = factor.formal_error[:] = 0
    for same in (factor, copy.copy(factor), copy.deepcopy(factor)):
        np.testing.assert_allclose([same.leverage, same.formal_error**2], 0.5)
    with pytest.raises(TypeError, match="A and R instead"):
        pickle.dumps(factor)


UP = np.array([-0.6155, 0.5257, 0.5872])


@pytest.mark.parametrize(
    ("receivers", "satellites", "cause"),
    [
        (6371 * UP, 26000 * UP, "receivers, row 0: .* kilometres"),
        (6371e3 * UP, [26e6 * UP, 26000 * UP], "satellites, row 1: .* kilometres"),
        ([36.1, 139.5, 50], 26e6 * UP, "receivers.*latitude"),
        (6371e3 * UP, [36.1, 139.5, 20.2e6], "satellites.*latitude"),
        (6371e3 * UP, UP, "satellites.*direction"),
        (6371e5 * UP, 26e8 * UP, "receivers.*centimetres"),
        ([0, 0, 0], 26e6 * UP, "receivers.*within the Earth"),
        (6371e3 * UP, 6371e3 * UP, "that of the receiver"),
        ([6371e3 * UP] * 2, [26e6 * UP] * 3, "2 receivers for 3"),
    ],
)
def test_positions_that_are_not_in_metres_are_refused(receivers, satellites, cause):
    with pytest.raises(ValueError, match=cause):
        tectomo.ray_matrix(receivers, satellites, "kanto")


def test_positions_may_be_nullable_or_at_a_pole():
    station = pd.DataFrame([6371e3 * UP]).convert_dtypes()
    assert tectomo.ray_matrix(station, 4 * station, "kanto").sum() == pytest.approx(2.1, abs=0.01)
    assert tectomo.ray_matrix([57, -201, -6359e3], [57, -201, -26e6], "kanto").nnz == 0


def test_other_threads_run_and_ctrl_c_ends_a_long_solve():
    shape = (20, 40, 40)
    start = time.monotonic()
    threading.Timer(0.3, os.kill, (os.getpid(), signal.SIGINT)).start()
    with pytest.raises(KeyboardInterrupt):
        tectomo.solve(
            sp.eye(5, 32_000),
            np.ones(5),
            tectomo.continuity(shape),
            shape=shape,
            errors="sampled",
            samples=10**6,
        )
    # A million draws take hours.
    assert time.monotonic() < start + 60
