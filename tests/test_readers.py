"""What tectomo writes, opened by the programs that its users have. TECTOMO names the binary."""

import os
import subprocess
import xml.etree.ElementTree as ElementTree

import h5py
import numpy as np
import pandas as pd
import pytest
import scipy.io
import scipy.sparse as sp
import xarray as xr
from scipy.sparse.linalg import spsolve
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkIOXML import vtkXMLStructuredGridReader

GRID = """
height = [60, 90, 120, 200]
lat = { from = 35, to = 37, step = 0.25 }
lon = { from = 138, to = 141, step = 0.25 }
"""
TIMES = ["2024-06-01T03:00:00", "2024-06-01T03:00:30", "2024-06-01T03:01:30"]
COMMANDS = [
    f"simulate --grid grid.toml --at {','.join(TIMES)} -o rays.h5",
    "invert rays.h5 --grid grid.toml --every 30s --stack -o result.h5",
    "resolution rays.h5 --grid grid.toml --prior layered --errors sampled -o resolution.h5",
    "resolution --grid grid.toml --systems G,R --pattern patch -o systems.h5",
    "sweep rays.h5 --grid grid.toml -o sweep.h5",
    "bench rays.h5 --grid grid.toml -o bench.h5",
    "drift result.h5 -o drift.h5",
    "export result.h5 -o result.csv",
    "export result.h5 -o result.vts",
    "export result.h5 -o result.mtx",
    "plot result.h5 --format svg -o figures",
]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("files")
    (folder / "grid.toml").write_text(GRID)
    for command in COMMANDS:
        binary = os.path.abspath(os.environ["TECTOMO"])
        subprocess.run([binary, *command.split()], cwd=folder, check=True)
    return folder


@pytest.fixture(scope="module")
def first_epoch(folder):
    return xr.load_dataset(folder / "result.h5").isel(time=0)


@pytest.mark.parametrize("engine", ["netcdf4", "h5netcdf"])
def test_xarray_opens_every_file_and_group(folder, engine):
    paths = list(folder.glob("*.h5"))
    assert len(paths) == 7
    for path in paths:
        with xr.open_datatree(path, engine=engine) as tree:
            assert tree.load().attrs["format_version"] == 1
    result = xr.load_dataset(folder / "result.h5", engine=engine)
    assert result.anomaly.dims == ("time", "height", "lat", "lon")
    assert result.anomaly.dtype == result.formal_error.dtype == np.float64
    assert (result.time.values[[0, 1, 3]] == np.array(TIMES, dtype="datetime64[ns]")).all()
    assert result.height_bnds.values.tolist() == [[60, 90], [90, 120], [120, 200]]
    assert result.anomaly.isnull().all(["height", "lat", "lon"]).values.tolist() == [0, 0, 1, 0]
    np.testing.assert_allclose(result.anomaly.mean("time"), result.anomaly_stack, atol=1e-14)
    rays = xr.load_dataset(folder / "result.h5", engine=engine, group="rays")
    assert rays.sizes["ray"] == result.rays_used.sum()
    assert str(rays.satellite.values[0]).startswith("G")


def test_scipy_rebuilds_the_system(folder, first_epoch):
    with h5py.File(folder / "result.h5") as file:
        paths, constraints = (
            sp.csr_matrix(
                (group["data"][:], group["indices"][:], group["indptr"][:]),
                shape=group.attrs["shape"],
            )
            for group in (file["system/paths"], file["system/constraints"])
        )
        a = paths[file["rays/epoch"][:] == 0] / 0.2
    covariance = np.linalg.inv((a.T @ a + constraints.T @ constraints).toarray())
    errors = first_epoch.formal_error.values.ravel()
    np.testing.assert_allclose(errors, np.sqrt(covariance.diagonal()), rtol=1e-9)


def test_scipy_solves_the_matrix_market_files(folder, first_epoch):
    names = ("result.mtx", "result.constraints.mtx", "result.rhs.mtx")
    a, r, y = (scipy.io.mmread(folder / name) for name in names)
    estimate = spsolve((a.T @ a + r.T @ r).tocsc(), a.T @ y.ravel())
    np.testing.assert_allclose(estimate, first_epoch.anomaly.values.ravel(), atol=1e-10)


def test_pandas_reads_the_csv(folder, first_epoch):
    table = pd.read_csv(folder / "result.csv", parse_dates=["time"])
    first = table[table.time == table.time.min()].set_index(["height", "lat", "lon"]).to_xarray()
    assert table.time.nunique() == 3
    xr.testing.assert_allclose(first.anomaly, first_epoch.anomaly.drop_vars("time"), rtol=1e-11)


def test_vtk_reads_the_structured_grid(folder, first_epoch):
    reader = vtkXMLStructuredGridReader()
    reader.SetFileName(str(folder / "result.vts"))
    reader.Update()
    grid = reader.GetOutput()
    anomaly = vtk_to_numpy(grid.GetCellData().GetArray("anomaly"))
    np.testing.assert_array_equal(anomaly, first_epoch.anomaly.values.ravel())
    points = vtk_to_numpy(grid.GetPoints().GetData()).reshape(4, 9, 13, 3)
    np.testing.assert_allclose(points[:, 4, 6], [[0, 0, h] for h in (60, 90, 120, 200)], atol=1e-6)
    assert points[0, 4, 7, 0] > 20 and points[0, 5, 6, 1] > 20


def test_the_figures_are_well_formed_svg(folder):
    tags = [ElementTree.parse(path).getroot().tag for path in folder.glob("figures/*.svg")]
    assert set(tags) == {"{http://www.w3.org/2000/svg}svg"}
