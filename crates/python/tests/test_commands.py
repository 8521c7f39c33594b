"""The calls against the command that the package installs."""

import datetime
import gc
import subprocess
import sys
from pathlib import Path

import h5py
import numpy as np
import pytest
import tectomo
import xarray as xr

GRID = "height = [60, 90, 120, 200]\nlat = [35, 35.5, 36, 36.5]\nlon = [138, 139, 140, 141]\n"
TIMES = "2024-06-01T03:00:00Z,2024-06-01T03:00:30Z"


def command(line):
    subprocess.run([Path(sys.executable).with_name("tectomo"), *line.split()], check=True)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("grid.toml").write_text(GRID)
    command(f"simulate --grid grid.toml --size 1,1 --at {TIMES} -o rays.csv")


def test_invert_equals_the_commands_file():
    command("invert rays.csv --grid grid.toml --column 90,120 --stack --sigma 0.1 -o file.h5")
    expected = xr.load_dataset("file.h5")
    flags = {"grid": "grid.toml", "column": (90, 120), "stack": True, "sigma": np.float64(0.1)}
    xr.testing.assert_identical(tectomo.invert("rays.csv", **flags), expected)
    with tectomo.invert([Path("rays.csv")], output="own.h5", **flags) as lazy:
        xr.testing.assert_identical(lazy, expected)
    with pytest.raises(FileExistsError, match="give force"):
        tectomo.invert("rays.csv", output="own.h5", **flags)

    rays = tectomo.tec("rays.csv", output="rays.h5")
    xr.testing.assert_allclose(tectomo.invert(rays, **flags), expected)
    for time in (datetime.datetime(2024, 6, 1, 3, 0, 30), expected.time[1], rays.time.max()):
        assert tectomo.invert(rays, from_=time, **flags).time.values == expected.time.values[1]


def test_the_pieces_make_the_same_inversion():
    rays = tectomo.tec("rays.csv", at="2024-06-01T03:00Z")
    result = tectomo.invert(rays, grid="grid.toml")
    paths = tectomo.ray_matrix(
        rays[["rx_x", "rx_y", "rx_z"]], rays[["sat_x", "sat_y", "sat_z"]], "grid.toml"
    )
    shape = tectomo.grid_shape("grid.toml")
    fit = tectomo.solve(paths / 0.2, rays.anomaly / 0.2, tectomo.continuity(shape), shape=shape)
    np.testing.assert_allclose(fit.estimate, result.anomaly.values.ravel(), atol=1e-9)
    np.testing.assert_allclose(fit.formal_error, result.formal_error.values.ravel())


def test_station_names_stay_text():
    rays = tectomo.tec("rays.csv")
    rays["station"] = rays.station.str[1:].replace("0500", "NA")
    assert set(tectomo.tec(rays).station) == set(rays.station)
    tectomo.invert(rays, grid="grid.toml", output="out.h5")
    with h5py.File("out.h5") as file:
        assert set(file["rays/station"].asstr()) <= set(rays.station)


def test_a_result_in_memory_is_drawn_and_leaves_no_file():
    result = tectomo.invert("rays.csv", grid="grid.toml")
    assert all(path.exists() for path in tectomo.plot(result, "figures", format=["svg"]))
    with pytest.raises(ValueError, match="very Dataset"):
        tectomo.plot(result.isel(time=0), "figures")
    source = Path(result.encoding["source"])
    del result
    gc.collect()
    assert not source.parent.exists()


@pytest.mark.parametrize(
    ("change", "error", "cause"),
    [
        ({"inputs": "absent.csv"}, FileNotFoundError, "absent.csv"),
        ({"grid": "absent.toml"}, FileNotFoundError, "absent.toml"),
        ({"output": "absent/out.h5"}, FileNotFoundError, "folder"),
        ({"inputs": 3}, TypeError, "path or a DataFrame"),
        ({"sigmaa": 1}, TypeError, "unexpected keyword 'sigmaa'"),
        ({"sigma": -1}, ValueError, "sigma"),
        ({"prior": "flat"}, ValueError, "layered"),
        ({"grid": None}, ValueError, "grid"),
        ({"max_memory": "1MiB"}, MemoryError, "max_memory"),
    ],
)
def test_wrong_input_names_its_cause(change, error, cause):
    with pytest.raises(error, match=cause):
        tectomo.invert(**{"inputs": "rays.csv", "grid": "grid.toml", **change})


def test_warnings_are_pythons_and_progress_is_shown(capfd, monkeypatch):
    monkeypatch.setattr(tectomo._progress, "QUIET_SECONDS", 0)
    with pytest.warns(tectomo.TectomoWarning, match="^correlation_length has no effect") as heard:
        tectomo.invert("rays.csv", grid="grid.toml", correlation_length=3, progress=True)
    assert heard[0].filename == __file__
    assert "00:00" in capfd.readouterr().err
    tectomo.invert("rays.csv", grid="grid.toml")
    assert capfd.readouterr() == ("", "")
