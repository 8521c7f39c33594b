"""Results that xarray, NCO, CDO or h5py has edited. TECTOMO names the binary.

What tectomo reads is compared with the original, or with what xarray reads in the edited file.
"""

import json
import os
import shutil
import subprocess

import h5py
import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr

# As many epochs as layers and as many rows as columns, so that no length tells a dimension.
GRID = """
height = [60, 90, 120, 150, 200]
lat = { from = 34.5, to = 37.5, step = 0.25 }
lon = { from = 138, to = 141, step = 0.25 }
"""
TIMES = "--from 2024-06-01T03:00Z --to 2024-06-01T03:01:30Z"
INVERT = "tectomo invert rays.h5 --grid grid.toml"
AXES = ["time", "height", "lat", "lon"]
MAPS = ["anomaly", "formal_error", "ray_count", "path_length", "column", "anomaly_stack"]

pytestmark = pytest.mark.filterwarnings("ignore")


def attempt(folder, line):
    words = [os.path.abspath(os.environ["TECTOMO"]) if w == "tectomo" else w for w in line.split()]
    return subprocess.run(words, cwd=folder, text=True, capture_output=True)


def run(folder, line):
    done = attempt(folder, line)
    assert done.returncode == 0, done.stderr
    return done


def refusal(folder, line):
    done = attempt(folder, line)
    assert done.returncode == 1 and "damaged" not in done.stderr, done.stderr
    return done.stderr


@pytest.fixture(scope="module")
def originals(tmp_path_factory):
    folder = tmp_path_factory.mktemp("originals")
    (folder / "grid.toml").write_text(GRID)
    run(folder, f"tectomo simulate --grid grid.toml --region 35,36.5,138.5,140 {TIMES} -o rays.h5")
    run(folder, f"{INVERT} --column 90,120 --stack --prior layered -o all.nc")
    run(folder, f"{INVERT} --column 90,120 --stack --store maps -o maps.nc")
    run(folder, f"{INVERT} --to 2024-06-01T03:03Z --every 1min --store maps -o gaps.nc")
    return folder


@pytest.fixture
def folder(originals, tmp_path):
    return shutil.copytree(originals, tmp_path / "files")


def exported(folder, name):
    run(folder, f"tectomo export {name} -o out.csv --force")
    table = pd.read_csv(folder / "out.csv", float_precision="round_trip")
    return table.assign(time=pd.to_datetime(table.time, format="ISO8601").dt.tz_localize(None))


def info(folder, name):
    return json.loads(run(folder, f"tectomo info {name} --json").stdout)["files"][0]


def figures(folder, name):
    run(folder, f"tectomo plot {name} -o figures --format svg --force")
    drawn = {path.stem: path.read_text() for path in (folder / "figures").iterdir()}
    assert not any("NaN" in svg.split("base64")[0] for svg in drawn.values())
    return drawn


def assert_read_as_xarray_reads(folder, name):
    maps = xr.load_dataset(folder / name).set_coords(AXES)
    maps = maps[[name for name in MAPS if name in maps]]
    if "column" in maps and "height" in maps.column.dims:
        maps["column"] = maps.column.max("height")
    maps = maps.expand_dims([axis for axis in AXES if axis not in maps.dims])
    expected = maps.sortby(AXES).to_dataframe(dim_order=AXES).reset_index()
    found = exported(folder, name)
    assert list(found.time) == list(expected.time.dt.round("ms"))
    for column in [*AXES[1:], *maps.data_vars]:
        slack = 1e-6 * expected[column].abs().max()
        np.testing.assert_allclose(found[column], expected[column], atol=slack, rtol=0)
    assert len(info(folder, name)["epochs"]) == maps.sizes["time"]
    assert "maps" in figures(folder, name)


def encoded(name, **encoding):
    def edit(result):
        result[name].encoding = encoding
        if name == "time":
            result.time_bnds.encoding = encoding
        return result

    return edit


def in_units(name, factor, units):
    return lambda r: r.assign({name: (factor * r[name]).assign_attrs(units=units)})


SAME_MEANING = {
    "saved": lambda r: r,
    "transposed": lambda r: r.transpose("lon", "height", "time", "lat", ...),
    "reversed": lambda r: r.isel({axis: slice(None, None, -1) for axis in AXES}),
    "shuffled": lambda r: r.isel(time=[2, 0, 3, 1], lon=5 * np.arange(12) % 12),
    "renamed": lambda r: r.rename(lat="latitude", lon="x", height="altitude", time="t"),
    "added to": lambda r: r.assign(snr=r.anomaly / r.formal_error, note=("n", ["a", "b"])),
    "deflated": encoded(
        "anomaly", zlib=True, shuffle=True, fletcher32=True, chunksizes=(3, 3, 5, 2)
    ),
    "float days": encoded("time", units="days since 1900-1-1", dtype="f8"),
    "nanoseconds": encoded("time", units="nanoseconds since 1970-01-01", dtype="i8"),
    "local time": encoded("time", units="seconds since 2024-06-01T12:00:00+09:00", dtype="i4"),
    "per cubic centimetre": in_units("anomaly", 1e5, "cm-3"),
    "metres": in_units("height", 1e3, "m"),
    "concatenated": lambda r: xr.concat(
        [r.isel(time=[2, 3]), r.isel(time=[0, 1])], "time", data_vars="all"
    ),
}


@pytest.mark.parametrize("engine", ["netcdf4", "h5netcdf"])
@pytest.mark.parametrize("edit", SAME_MEANING)
def test_another_encoding_gives_the_same_values(folder, edit, engine):
    result = SAME_MEANING[edit](xr.load_dataset(folder / "all.nc"))
    result.to_netcdf(folder / "edited.nc", engine=engine, unlimited_dims=[])
    expected = exported(folder, "all.nc")
    pd.testing.assert_frame_equal(exported(folder, "edited.nc"), expected, rtol=1e-14, atol=0)
    epochs = zip(info(folder, "edited.nc")["epochs"], info(folder, "all.nc")["epochs"], strict=True)
    for edited, original in epochs:
        assert edited == original | {"solver": None, "choice": None}


def test_a_saved_result_gives_the_same_figures(folder):
    xr.load_dataset(folder / "all.nc").sortby("lat", ascending=False).to_netcdf(folder / "saved.nc")
    original, saved = figures(folder, "all.nc"), figures(folder, "saved.nc")
    assert set(original) - set(saved) == {"rays", "residuals", "fit", "series"}
    # Only the group /fit knows where the stations are.
    assert saved["sections"] == original["sections"]


OTHER_VALUES = {
    "packed": encoded("anomaly", dtype="i2", scale_factor=1e-4, add_offset=0.5, _FillValue=-1),
    "unsigned": encoded("ray_count", dtype="i1", _Unsigned="true", _FillValue=-1),
    "one epoch": lambda r: r.isel(time=2),
    "one layer": lambda r: r.sel(height=105),
    "one place": lambda r: r.isel(time=1, lat=3, lon=4),
    "cut": lambda r: r.isel(time=[1, 3], lat=slice(2, 6)),
    "thinned": lambda r: r.isel(lat=slice(None, None, 2), height=[0, 1, 3]),
    "masked": lambda r: r.assign(anomaly=r.anomaly.where(r.anomaly > 0)),
    "all masked": lambda r: r.where(r.anomaly > 0),
    "masked and dropped": lambda r: r.where(r.lat > 36, drop=True),
    "marked": lambda r: encoded("anomaly", missing_value=-99.0, _FillValue=None)(
        r.assign(anomaly=r.anomaly.where(r.anomaly > 0))
    ),
    "scaled": lambda r: r.assign(anomaly=-5 * r.anomaly),
    "one variable": lambda r: r.anomaly,
    "one layer of it": lambda r: r.anomaly.isel(time=0, height=1),
    "coarsened": lambda r: r.coarsen(lat=2, lon=2).mean(),
    "moved": lambda r: r.assign_coords(lon=r.lon - 360, lat=r.lat + 1),
    "single": lambda r: r.assign_coords(lon=r.lon.astype("f4")),
}


@pytest.mark.parametrize("engine", ["netcdf4", "h5netcdf"])
@pytest.mark.parametrize("edit", OTHER_VALUES)
def test_what_xarray_has_edited_is_read_as_it_reads_it(folder, edit, engine):
    result = OTHER_VALUES[edit](xr.load_dataset(folder / "all.nc"))
    result.to_netcdf(folder / "edited.nc", engine=engine, unlimited_dims=[])
    assert_read_as_xarray_reads(folder, "edited.nc")


@pytest.mark.parametrize(
    "line",
    [
        "ncpdq maps.nc",
        "ncpdq all.nc",
        "ncpdq -a time,height,lon,lat maps.nc",
        "ncpdq -a -time,-lat all.nc",
        "ncks -d lat,,,2 all.nc",
        "ncks -d time,2,3 all.nc",
        "ncks -L 4 --cnk_dmn lat,3 -v anomaly maps.nc",
        "ncks -7 -v anomaly maps.nc",
        "ncra maps.nc",
        "ncwa -a time -v anomaly,formal_error maps.nc",
        "ncwa -a height maps.nc",
        "cdo -s timmean -selname,anomaly maps.nc",
        "cdo -s invertlat -sellevel,105,175 -selname,anomaly,formal_error maps.nc",
        "cdo -s -z zip -b F32 seltimestep,2 maps.nc",
        "cdo -s pack -setmissval,-32767 -selname,anomaly maps.nc",
    ],
)
def test_what_nco_or_cdo_has_edited_is_read_as_xarray_reads_it(folder, line):
    run(folder, f"{line} edited.nc")
    assert_read_as_xarray_reads(folder, "edited.nc")


def test_values_outside_the_valid_range_are_masked(folder):
    with netCDF4.Dataset(folder / "maps.nc", "a") as file:
        file["anomaly"].valid_range = [-0.01, 0.02]
        expected = file["anomaly"][:].filled(np.nan).ravel()
    assert 0 < np.isnan(expected).sum() < expected.size
    np.testing.assert_array_equal(exported(folder, "maps.nc").anomaly, expected)


def test_a_cube_holds_the_masked_and_thinned_cells(folder):
    result = xr.load_dataset(folder / "maps.nc").isel(lon=[0, 1, 5])
    result["anomaly"] = result.anomaly.where(result.anomaly > 0)
    in_units("anomaly", 1e11, "m-3")(result).to_netcdf(folder / "edited.nc")
    run(folder, "tectomo export edited.nc -o cube.nc")
    cube = xr.load_dataset(folder / "cube.nc")
    xr.testing.assert_allclose(cube.anomaly, result.anomaly.isel(time=0, drop=True))
    assert cube.anomaly.units == "1e11 m-3"


def test_missing_epochs_stay_missing(folder):
    expected = [epoch["missing"] for epoch in info(folder, "gaps.nc")["epochs"]]
    assert expected == [False, False, True, True]
    xr.load_dataset(folder / "gaps.nc").anomaly.to_netcdf(folder / "alone.nc")
    run(folder, "ncpdq gaps.nc packed.nc")
    run(folder, "ncpdq -v anomaly gaps.nc packed-alone.nc")
    for name in ("alone.nc", "packed.nc", "packed-alone.nc"):
        assert [epoch["missing"] for epoch in info(folder, name)["epochs"]] == expected


@pytest.mark.parametrize(
    ("edit", "cause"),
    [
        (lambda r: r.rename(anomaly="dne"), "anomaly: that was deleted or renamed"),
        (lambda r: r.mean("time"), "no coordinate time"),
        (lambda r: r.assign(anomaly=r.anomaly.mean("height")), "lost the dimension height"),
        (lambda r: r.assign(anomaly=xr.concat([r.anomaly, -r.anomaly], "run")), "along run"),
        (lambda r: r.isel(lat=[0, 1, 1]), "34.875 twice"),
        (lambda r: r.rename(lat="lon", lon="lat"), "degrees_east"),
        (in_units("anomaly", 1, "MHz"), "MHz"),
        (encoded("anomaly", compression="zstd"), "ZSTD"),
        (lambda r: r.isel(time=[]), "no epoch was selected"),
        (lambda r: r.convert_calendar("noleap"), "noleap"),
        (encoded("time", units="seconds since 1970-01-01", dtype="f4"), "single precision"),
    ],
)
def test_what_cannot_be_read_rightly_is_refused_by_name(folder, edit, cause):
    edit(xr.load_dataset(folder / "maps.nc")).to_netcdf(folder / "edited.nc", unlimited_dims=[])
    for command in ("export edited.nc -o out.csv", "plot edited.nc -o figures"):
        assert cause in refusal(folder, f"tectomo {command}")
    assert not (folder / "out.csv").exists()


def test_netcdf_3_is_refused_by_name(folder):
    run(folder, "ncks -3 -v anomaly maps.nc old.nc")
    for command in (
        "info old.nc",
        "export old.nc -o out.csv",
        "plot old.nc -o out",
        "drift old.nc",
    ):
        assert "netCDF-3" in refusal(folder, f"tectomo {command}")


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("ncks -d time,1,2", "epochs were cut"),
        ("ncpdq -a -time", "reordered"),
        ("ncks -d lon,2,5", "grid was cut"),
    ],
)
def test_groups_that_no_longer_match_are_not_used(folder, line, cause):
    run(folder, f"{line} all.nc edited.nc")
    assert cause in refusal(folder, "tectomo export edited.nc -o system.mtx")
    assert cause in run(folder, "tectomo info edited.nc").stderr
    assert "rays" not in figures(folder, "edited.nc")


def test_packing_that_may_hide_masked_cells_is_told(folder):
    result = xr.load_dataset(folder / "maps.nc")
    result.anomaly[0, 1, 2, 3] = np.nan
    result.to_netcdf(folder / "masked.nc")
    run(folder, "ncpdq masked.nc packed.nc")
    assert "ncatted" in run(folder, "tectomo export packed.nc -o packed.csv").stderr
    assert "ncatted" not in run(folder, "tectomo export masked.nc -o masked.csv").stderr


def test_the_system_outlasts_an_edit_that_keeps_the_cells(folder):
    run(folder, "ncpdq -a time,lon,-lat,height all.nc edited.nc")
    for name in ("all", "edited"):
        run(folder, f"tectomo export {name}.nc --at 2024-06-01T03:01Z -o {name}.mtx")
    for ending in ("mtx", "constraints.mtx", "rhs.mtx"):
        assert (folder / f"all.{ending}").read_text() == (folder / f"edited.{ending}").read_text()


def test_strengths_and_drift_come_from_a_reordered_result(folder):
    for name in ("all", "maps"):
        result = SAME_MEANING["reversed"](xr.load_dataset(folder / f"{name}.nc"))
        result.transpose(*AXES[::-1], ...).to_netcdf(
            folder / f"turned-{name}.nc", unlimited_dims=[]
        )
    run(folder, f"{INVERT} --prior layered --strengths-from turned-all.nc -o again.nc")
    expected = xr.load_dataset(folder / "all.nc").layer_strength[-1]
    np.testing.assert_array_equal(xr.load_dataset(folder / "again.nc").layer_strength[0], expected)
    drifts = [
        run(folder, f"tectomo drift {n} --json").stdout for n in ("maps.nc", "turned-maps.nc")
    ]
    assert drifts[0] == drifts[1]
    run(folder, "ncks -d lat,,,2 maps.nc thinned.nc")
    assert "thinned out" in refusal(folder, "tectomo drift thinned.nc")


def test_variables_can_be_deleted_renamed_and_replaced_in_place(folder):
    expected = exported(folder, "all.nc").drop(columns="column_error")
    with h5py.File(folder / "all.nc", "r+") as file:
        attributes = dict(file["formal_error"].attrs)
        file["snr"] = [1.0]
        file["doubled"] = 2 * file["formal_error"][:]
        file["doubled"].attrs["_Netcdf4Coordinates"] = attributes["_Netcdf4Coordinates"]
        for name in ("resolution", "formal_error", "column_error", "plan", "rays/leverage"):
            del file[name]
        file.move("doubled", "formal_error")
    expected["formal_error"] *= 2
    pd.testing.assert_frame_equal(exported(folder, "all.nc"), expected, check_exact=True)
    variables = info(folder, "all.nc")["variables"]
    assert "snr" in variables and not {"resolution", "doubled", "rays/leverage"} & set(variables)
    run(folder, "ncrename -v path_length,length maps.nc")
    assert "path_length" not in exported(folder, "maps.nc")


def test_nco_joins_and_averages_results_from_which_nothing_was_dropped(folder):
    (folder / "wide.toml").write_text(
        "height = [60, 90, 120]\nlat = [25, 35, 36, 45]\nlon = [128, 139, 140, 150]"
    )
    for name, span in [("a", "--to 2024-06-01T03:00:30Z"), ("b", "--from 2024-06-01T03:01Z")]:
        run(folder, f"tectomo invert rays.h5 --grid wide.toml {span} --store maps -o {name}.nc")
        assert info(folder, f"{name}.nc")["dropped"] == {}
    run(folder, "ncrcat a.nc b.nc joined.nc")
    both = pd.concat([exported(folder, "a.nc"), exported(folder, "b.nc")], ignore_index=True)
    pd.testing.assert_frame_equal(exported(folder, "joined.nc"), both, check_exact=True)
    assert info(folder, "joined.nc")["fit"]["satellites"] == {}
    assert "time: mean" not in figures(folder, "joined.nc")["maps"]
    run(folder, "ncra a.nc b.nc mean.nc")
    assert "time: mean" in figures(folder, "mean.nc")["maps"]
    assert_read_as_xarray_reads(folder, "mean.nc")


def test_a_ray_table_that_was_cut_in_time_is_refused(folder):
    run(folder, "ncks -d time,2,3 rays.h5 cut.h5")
    assert "cut or joined" in refusal(folder, "tectomo invert cut.h5 --grid grid.toml -o out.nc")
