"""The calls against the command that the package installs."""

import contextlib
import datetime
import inspect
import json
import os
import re
import signal
import subprocess
import sys
import time
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.sparse as sp
import tectomo
import xarray as xr

pytestmark = pytest.mark.usefixtures("folder")


def test_invert_equals_the_commands_file(command):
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
    for start in (datetime.datetime(2024, 6, 1, 3, 0, 30), expected.time[1], rays.time.max()):
        assert tectomo.invert(rays, from_=start, **flags).time.values == expected.time.values[1]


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
    rays["station"] = rays.station.str[1:].replace(rays.station[0][1:], "NA")
    assert "NA" in set(rays.station) and rays.station.str.fullmatch(r"0\d+").any()
    assert set(tectomo.tec(rays).station) == set(rays.station)
    tectomo.invert(rays, grid="grid.toml", output="out.h5")
    with h5py.File("out.h5") as file:
        stored = set(file["rays/station"].asstr())
    assert stored and stored <= set(rays.station)


def test_drift_export_and_bench_equal_the_commands(command):
    times = ["2024-06-01T03:00Z", "2024-06-01T03:15Z"]
    region = {"lat": (35, 37), "lon": slice(138, 141)}
    rays = tectomo.simulate(grid="kanto", pattern="front", region=region, at=times)
    result = tectomo.invert(rays, grid="kanto", errors="none", output="front.h5")
    found = tectomo.drift(result)
    assert found == json.loads(command("drift front.h5 --json"))
    assert found.keys() == tectomo.Drift.__annotations__.keys()
    assert found["from_rays"] and found["north_m_s"] == pytest.approx(-60, abs=10)

    command("export front.h5 -o theirs.csv")
    assert tectomo.export(result, "ours.csv") == [Path("ours.csv")]
    assert Path("ours.csv").read_text() == Path("theirs.csv").read_text()

    trials = tectomo.bench("rays.csv", grid="grid.toml", at=times[0], only="multigrid")
    line = f"bench rays.csv --grid grid.toml --at {times[0]} --only multigrid --json"
    report = json.loads(command(line))
    assert trials.iterations.tolist() == [trial["iterations"] for trial in report["solvers"]]
    own = tectomo.bench(matrix=sp.eye_array(4, 3), constraints=np.eye(3), rhs=[1, 2, 3, 4])
    assert (own.attrs["observations"], own.attrs["unknowns"]) == (4, 3)
    assert (own.status == "ok").sum() > 5 and own.distance.max() < 1e-6


def test_a_home_folder_is_expanded(folder, monkeypatch):
    monkeypatch.setenv("HOME", str(folder))
    (folder / "work").mkdir()
    monkeypatch.chdir("work")
    (folder / "job.toml").write_text("grid = '~/grid.toml'")
    rays = tectomo.tec(Path("~/rays.csv"), output="~/copy.csv")
    rays.station.drop_duplicates().to_csv("~/stations.csv", index=False)
    tectomo.invert("~/copy.csv", config="~/job.toml", stations="~/stations.csv", output="~/out.h5")
    assert tectomo.plot("~/out.h5", "~/figures", format="svg")[0].parent == folder / "figures"
    assert tectomo.grid_shape("~/grid.toml") == (3, 3, 3)
    assert not os.listdir()


def test_each_ranks_call_is_its_own_job(monkeypatch):
    alone = tectomo.invert("rays.csv", grid="grid.toml")
    monkeypatch.setenv("OMPI_COMM_WORLD_SIZE", "4")
    monkeypatch.setenv("OMPI_COMM_WORLD_RANK", "3")
    xr.testing.assert_identical(tectomo.invert("rays.csv", grid="grid.toml"), alone)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
def test_the_script_clears_up_and_dies_of_a_signal(script, folder, number):
    year = "--from 2024-01-01T00:00Z --to 2025-01-01T00:00Z"
    words = [script, *f"simulate --grid grid.toml --size 1,1 {year} -o year.csv".split()]
    with subprocess.Popen(
        words, stderr=subprocess.PIPE, preexec_fn=lambda: signal.signal(number, signal.SIG_DFL)
    ) as child:
        while child.poll() is None and not any(map(has_content, folder.glob(".*"))):
            time.sleep(0.01)
        child.send_signal(number)
        said = child.stderr.read()
    assert child.returncode == -number and b"Traceback" not in said
    assert sorted(os.listdir()) == ["grid.toml", "rays.csv"]


def has_content(path):
    with contextlib.suppress(FileNotFoundError):
        return path.stat().st_size > 0


@pytest.mark.parametrize(
    "name", ["invert", "tec", "simulate", "resolution", "sweep", "drift", "bench", "plot", "export"]
)
def test_a_signature_lists_the_commands_flags(command, name):
    flags = set(re.findall(r"^  (?:-\w,|   ) --([\w-]+)", command(f"{name} --help"), re.MULTILINE))
    keywords = inspect.signature(getattr(tectomo, name)).parameters
    listed = {keyword.rstrip("_").replace("_", "-") for keyword in keywords}
    aliases = {"mask", "center", "height"}
    assert listed - {"inputs", "result", "progress"} - aliases == flags - {"help", "json"}


def test_mypy_checks_the_keywords():
    Path("use.py").write_text(
        "import tectomo\n"
        "rays = tectomo.simulate(grid='kanto', region={'lat': (35, 36), 'lon': (139, 140)})\n"
        "tectomo.invert(rays, sigma='auto', column=(90, 120), damping=[1, 2.5], systems='G,R')\n"
        "tectomo.invert(rays, sigmaa=1)\n"
        "tectomo.invert(rays, prior='flat')\n"
        "tectomo.plot('out.h5', 'figures', limit='high')\n"
    )
    words = [sys.executable, "-m", "mypy", "--cache-dir", os.devnull, "use.py"]
    said = subprocess.run(words, capture_output=True, text=True).stdout
    assert re.findall(r"use.py:(\d+): error", said) == ["4", "5", "6"], said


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
        ({"region": {"lat": (35, 36)}}, ValueError, "for 'region'.*lat=34:38,lon=137:142"),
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
