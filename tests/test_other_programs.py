"""What NCO, CDO, GDAL, GMT and HDF5's tools find in a result. TECTOMO names the binary."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import h5py
import netCDF4
import numpy as np
import pytest
import xarray as xr

GRID = """
height = [60, 90, 120, 150]
lat = { from = 35, to = 37, step = 0.25 }
lon = { from = 138, to = 141, step = 0.25 }
"""
TIMES = "--from 2024-06-01T03:00Z --to 2024-06-01T03:01:30Z"
INVERT = "tectomo invert rays.h5 --grid grid.toml --column 90,120"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("files")
    (folder / "grid.toml").write_text(GRID)
    for line in [
        f"tectomo simulate --grid grid.toml {TIMES} -o rays.h5",
        f"{INVERT} -o all.nc",
        f"{INVERT} --compress --store maps -o small.nc",
        f"{INVERT} --to 2024-06-01T03:00:30Z --store maps -o first.nc",
        f"{INVERT} --from 2024-06-01T03:01Z --store maps -o second.nc",
        "tectomo export all.nc --at 2024-06-01T03:01Z -o cube.nc",
    ]:
        run(folder, line)
    return folder


@pytest.fixture(scope="module")
def result(folder):
    return xr.load_dataset(folder / "all.nc")


def run(folder, line):
    program, *words = line.split()
    if program == "tectomo":
        program = os.path.abspath(os.environ["TECTOMO"])
    return subprocess.check_output([program, *words], cwd=folder, text=True)


def test_nco_joins_results_along_time(folder, result):
    run(folder, "ncrcat first.nc second.nc joined.nc")
    joined = xr.load_dataset(folder / "joined.nc")
    xr.testing.assert_allclose(joined.anomaly, result.anomaly)


def test_cdo_takes_the_mean_over_time(folder, result):
    run(folder, "cdo -s timmean -selname,anomaly all.nc mean.nc")
    mean = xr.load_dataset(folder / "mean.nc").anomaly[0]
    np.testing.assert_allclose(mean, result.anomaly.mean("time"), atol=1e-12)


def test_gdal_knows_where_japan_is(folder, result):
    run(folder, "gdalwarp -q -t_srs EPSG:3857 NETCDF:all.nc:column warped.tif")
    corners = json.loads(run(folder, "gdalinfo -json warped.tif"))["wgs84Extent"]["coordinates"][0]
    np.testing.assert_allclose(
        [np.min(corners, 0), np.max(corners, 0)], [[138, 35], [141, 37]], atol=0.15
    )
    found = run(folder, "gdallocationinfo -valonly -wgs84 NETCDF:all.nc:column 139.4 36.6")
    np.testing.assert_allclose(
        np.loadtxt(found.split()), result.column.sel(lon=139.375, lat=36.625)
    )


def test_gmt_interpolates_the_cube(folder, result):
    run(folder, "gmt grdinterpolate cube.nc?anomaly -T120 -Fl -Glayer.nc")
    found = np.loadtxt(run(folder, "gmt grd2xyz layer.nc").splitlines())[:, 2]
    expected = result.anomaly[2, 1:].mean("height").values[::-1].ravel()
    np.testing.assert_allclose(found, expected, atol=1e-6)


def test_the_cf_checker_finds_no_error(folder):
    checker = Path(sys.executable).with_name("compliance-checker")
    skipped = [
        # It raises an exception of its own on any group without a dimension named `time`.
        "check_invalid_same_named_dimension_across_groups",
        # It refuses CF's `height_above_reference_ellipsoid` for a variable that is named `height`.
        "check_spatiotemporal_dims_have_coordinate_vars",
    ]
    flags = " ".join(f"--skip-checks {name}" for name in skipped)
    run(folder, f"{checker} --test cf:1.11 --criteria lenient {flags} first.nc")


def test_the_format_is_1_8_and_netcdf_can_add_to_it(folder, result):
    assert (folder / "all.nc").read_bytes()[8] == 2
    assert result.anomaly.actual_range.tolist() == [result.anomaly.min(), result.anomaly.max()]
    shutil.copy(folder / "all.nc", folder / "added.nc")
    with netCDF4.Dataset(folder / "added.nc", "a") as file:
        file.note = "added"
        file.createVariable("twice", "f8", ("time",))[:] = 2 * file["rms_after"][:]
        file["anomaly"][4] = file["anomaly"][0]
    with netCDF4.Dataset(folder / "added.nc") as file:
        np.testing.assert_array_equal(file["anomaly"][:], result.anomaly[[0, 1, 2, 3, 0]])
        np.testing.assert_array_equal(file["twice"][:4], 2 * result.rms_after)


@pytest.mark.parametrize("engine", ["netcdf4", "h5netcdf"])
def test_compressed_maps_keep_their_bound(folder, result, engine):
    small = xr.load_dataset(folder / "small.nc", engine=engine)
    assert small.anomaly.largest_relative_error < 0.0005
    for name in ("anomaly", "formal_error", "path_length", "column", "ray_count"):
        np.testing.assert_allclose(small[name], result[name], rtol=0.0005)


def test_h5repack_copies_a_result_of_many_inputs(folder):
    region = "lat=35.5:36.5,lon=139:140"
    run(folder, f"tectomo tec rays.h5 --at 2024-06-01T03:00Z --region {region} -o few.csv")
    header, *rows = (folder / "few.csv").read_text().splitlines()
    many = folder / ("m" * 200)
    many.mkdir()
    for number, row in enumerate(rows[:250]):
        (many / f"{number:0100}.csv").write_text(f"{header}\n{row}\n")
    run(folder, f"tectomo invert {many} --grid grid.toml -o many.h5")
    run(folder, "h5repack many.h5 packed.h5")
    with h5py.File(folder / "packed.h5") as file:
        assert len(file.attrs["inputs"]) > 65_536
        assert len(file.attrs["inputs"].splitlines()) == len(rows[:250])
