"""Madrigal's layout as h5py writes it, and Matrix Market as SciPy does. TECTOMO names the binary.

The slant TEC is simulated.
"""

import gzip
import json
import os
import subprocess

import h5py
import numpy as np
import pandas as pd
import pytest
import scipy.io
import scipy.sparse


def run(*words):
    command = [os.environ["TECTOMO"], *map(str, words)]
    return subprocess.run(command, capture_output=True, text=True, check=False)


def madrigal_rows(order="<"):
    epoch, station, satellite = np.indices((80, 3, 2)).reshape(3, -1)
    columns = {
        "ut1_unix": 1_577_836_800.0 + 30 * epoch,
        "gps_site": np.array([b"0038", b"tskb", b"abc"])[station],
        "sat_id": 5 + satellite,
        "gnss_type": np.array([b"GPS     ", b"GLONASS "])[satellite],
        "gdlatr": np.float32(35.5) + station.astype("f4"),
        "gdlonr": 139.25 - station,
        "los_tec": np.where(epoch == 40, np.nan, 30 + np.sin(epoch / 5 + station)),
        "azm": -170.0 + 100 * satellite + epoch / 4,
        "elm": 40 + epoch / 8,
    }
    kinds = [(name, values.dtype.newbyteorder(order)) for name, values in columns.items()]
    return np.rec.fromarrays(list(columns.values()), dtype=kinds)


def write_hdf5(path, rows, **storage):
    with h5py.File(path, "w") as file:
        file.create_dataset("Data/Table Layout", data=rows, **storage)
    return path


def rays(path):
    output = path.with_suffix(".rays.csv")
    done = run("tec", path, "-o", output, "--force")
    assert done.returncode == 0 and "6 no_value" in done.stdout, done.stderr
    return pd.read_csv(output, dtype={"station": str})


@pytest.mark.parametrize(
    ("order", "storage"),
    [
        ("<", {}),
        ("<", {"chunks": (7,), "compression": "gzip", "shuffle": True, "fletcher32": True}),
        (">", {"chunks": (100,), "maxshape": (None,)}),
    ],
)
def test_madrigal_hdf5_reads_as_its_csv(tmp_path, order, storage):
    table = pd.DataFrame(madrigal_rows())
    table.to_csv(tmp_path / "text.csv", index=False)
    found = rays(write_hdf5(tmp_path / "los.h5", madrigal_rows(order), **storage))
    assert found.equals(rays(tmp_path / "text.csv"))
    assert set(found.station) == {"0038", "tskb", "abc"} and set(found.satellite) == {"G05", "R06"}
    given = table.dropna().sort_values(["ut1_unix", "gps_site"], kind="stable")
    assert np.allclose(found.stec, given.los_tec) and np.allclose(found.azimuth, given.azm % 360)


def test_madrigal_hdf5_that_lacks_a_column_or_is_cut(tmp_path):
    rows = madrigal_rows()
    path = write_hdf5(tmp_path / "los.h5", rows[[n for n in rows.dtype.names if n != "sat_id"]])
    assert "no column sat_id" in run("tec", path, "-o", tmp_path / "rays.csv").stderr
    path.write_bytes(write_hdf5(path, rows).read_bytes()[:-500])
    assert "truncated" in run("tec", path, "-o", tmp_path / "rays.csv").stderr


@pytest.mark.parametrize(
    ("field", "symmetry", "dense"),
    [
        ("pattern", "general", False),
        ("pattern", "symmetric", False),
        ("integer", "skew-symmetric", False),
        ("real", "symmetric", True),
        ("real", "skew-symmetric", True),
    ],
)
def test_matrix_market_gives_the_problem_that_scipy_reads(tmp_path, field, symmetry, dense):
    random = np.random.default_rng(3)
    matrix = random.integers(1, 9, (8, 8)) * (random.random((8, 8)) < 0.5)
    matrix = {"general": matrix, "symmetric": matrix + matrix.T}.get(symmetry, matrix - matrix.T)
    written = matrix if dense else scipy.sparse.coo_array(matrix)
    scipy.io.mmwrite(tmp_path / "a.mtx", written, field=field, symmetry=symmetry)
    (tmp_path / "a.mtx.gz").write_bytes(gzip.compress((tmp_path / "a.mtx").read_bytes()))
    expected = scipy.sparse.coo_array(scipy.io.mmread(tmp_path / "a.mtx.gz"))
    scipy.io.mmwrite(tmp_path / "b.mtx", expected.astype(float), symmetry="general")
    scipy.io.mmwrite(tmp_path / "y.mtx", random.random((8, 1)))

    def history(name):
        matrices = ["--matrix", tmp_path / name, "--rhs", tmp_path / "y.mtx"]
        report = json.loads(run("bench", *matrices, "--only", "lsqr", "--json").stdout)
        return [solver["history"] for solver in report["solvers"]]

    # The residuals of the iterations tell any two matrices apart.
    assert history("a.mtx.gz") == history("b.mtx")
    assert any(history("b.mtx"))
