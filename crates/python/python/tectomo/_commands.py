"""The commands, with tables as DataFrames and results as Datasets."""

from __future__ import annotations

import os
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypedDict

from . import _keywords
from ._paths import expanded
from ._signatures import listing
from ._types import File, Inputs, Result

# These take a second to import, which the command does not need.
if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr
    from typing_extensions import Unpack

    from ._call import Call


@listing(_keywords.Invert)
def invert(
    inputs: Inputs,
    *,
    output: File | None = None,
    progress: bool | None = None,
    **flags: Unpack[_keywords.Invert],
) -> xr.Dataset:
    """Turn observations into densities and formal errors.

    `inputs` are files, folders or tables of observations, orbits and rays, in any mix. Every
    flag of `tectomo invert` is a keyword: `max_memory="8GiB"`, `stack=True`, `column=(90, 120)`,
    and `from_` for `--from`. The Dataset is the root of the file that the command writes. With
    `output` that file is kept, and opened lazily if it is large.

    >>> rays = simulate(grid="kanto")
    >>> result = invert(rays, grid="kanto", sigma=0.2)
    >>> result.anomaly.dims
    ('time', 'height', 'lat', 'lon')
    """
    return _dataset("invert", inputs, output, progress, flags)


@listing(_keywords.Resolution)
def resolution(
    inputs: Inputs = (),
    *,
    output: File | None = None,
    progress: bool | None = None,
    **flags: Unpack[_keywords.Resolution],
) -> xr.Dataset:
    """Test how well some rays recover a known pattern. The arguments are as for `invert`.

    >>> test = resolution(grid="kanto", pattern="checkerboard", errors="none")
    >>> test.truth.shape == test.anomaly.shape[1:]
    True
    """
    return _dataset("resolution", inputs, output, progress, flags)


@listing(_keywords.Sweep)
def sweep(
    inputs: Inputs,
    *,
    output: File | None = None,
    progress: bool | None = None,
    **flags: Unpack[_keywords.Sweep],
) -> xr.Dataset:
    """Solve under several continuity tolerances, to choose one. The arguments are as for `invert`.

    >>> curves = sweep(simulate(grid="kanto"), grid="kanto", tolerances=[0.01, 0.1])
    >>> curves.abic.sizes["continuity"]
    2
    """
    return _dataset("sweep", inputs, output, progress, flags)


@listing(_keywords.Tec)
def tec(
    inputs: Inputs,
    *,
    output: File | None = None,
    progress: bool | None = None,
    **flags: Unpack[_keywords.Tec],
) -> pd.DataFrame:
    """Turn observations into a table with a row for each ray, which `invert` takes.

    Its times are in UTC. With `output` it is also written, as .csv, .csv.gz or .h5.

    >>> rays = tec(simulate(grid="kanto"), elevation_mask=40)
    >>> list(rays.columns[:3])
    ['time', 'station', 'satellite']
    """
    return _table("tec", inputs, output, progress, flags)


@listing(_keywords.Simulate)
def simulate(
    inputs: Inputs = (),
    *,
    output: File | None = None,
    progress: bool | None = None,
    **flags: Unpack[_keywords.Simulate],
) -> pd.DataFrame:
    """Make a table of rays through a known pattern. The arguments are as for `tec`.

    >>> rays = simulate(grid="kanto", pattern="front", noise=0)
    >>> bool(rays.anomaly.max() > 0)
    True
    """
    return _table("simulate", inputs, output, progress, flags)


@listing(_keywords.Plot)
def plot(
    result: Result, output: File, *, progress: bool | None = None, **flags: Unpack[_keywords.Plot]
) -> list[Path]:
    """Draw a file, or a Dataset, into the folder `output`.

    A Dataset that was cut or edited is drawn as it stands, without the figures of its rays.

    >>> import tempfile
    >>> result = invert(simulate(grid="kanto"), grid="kanto", store="maps")
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     plot(result, folder, format="svg")[0].name
    'overview.svg'
    """
    with _begin(progress) as call:
        report = call.run("plot", [call.result(result)], output, flags)
    return [Path(name) for name in report["outputs"]]


@listing(_keywords.Export)
def export(
    result: Result, output: File, *, progress: bool | None = None, **flags: Unpack[_keywords.Export]
) -> list[Path]:
    """Write a result as .csv, a netCDF cube (.nc), a VTK grid (.vts) or Matrix Market files (.mtx).

    >>> import tempfile
    >>> result = invert(simulate(grid="kanto"), grid="kanto")
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     [path.name for path in export(result, f"{folder}/A.mtx")]
    ['A.mtx', 'A.constraints.mtx', 'A.rhs.mtx']
    """
    with _begin(progress) as call:
        report = call.run("export", [call.result(result)], output, flags)
    return [Path(name) for name in report["outputs"]]


class Drift(TypedDict):
    """What `drift` found, under the keys of the command's `--json`. What it did not is None."""

    finding: str
    statement: str
    east_m_s: float | None
    north_m_s: float | None
    height_km: float | None
    east_error_m_s: float | None
    north_error_m_s: float | None
    height_error_km: float | None
    lat: float | None
    lon: float | None
    strike: float | None
    from_rays: bool
    times: list[str]


@listing(_keywords.Drift)
def drift(
    result: Result,
    *,
    output: File | None = None,
    progress: bool | None = None,
    **flags: Unpack[_keywords.Drift],
) -> Drift:
    """Measure a patch's height and velocity between the epochs of a result.

    Choose the epochs with `at`, or with `from_` and `to`: a Dataset that was cut has lost its rays,
    which give the best answer. With `output` the drift is also stored, for `plot`.

    >>> times = ["2024-06-01T03:00Z", "2024-06-01T03:15Z"]
    >>> rays = simulate(grid="kanto", pattern="front", velocity=(0, -60), at=times)
    >>> found = drift(invert(rays, grid="kanto", errors="none"))
    >>> round(found["north_m_s"], -1)
    -60.0
    """
    with _begin(progress) as call:
        return call.run("drift", [call.result(result)], output, flags)


@listing(_keywords.Bench)
def bench(
    inputs: Inputs = (),
    *,
    output: File | None = None,
    progress: bool | None = None,
    **flags: Unpack[_keywords.Bench],
) -> pd.DataFrame:
    """Compare the solvers on some rays, or on your own `matrix`, `constraints` and `rhs`.

    The table has a row for each solver. With `output` it is also stored, for `plot`.

    >>> trials = bench(simulate(grid="kanto"), grid="kanto", only="cg-multigrid", errors="none")
    >>> trials.set_index("name").status["cg-multigrid"]
    'ok'
    """
    import pandas as pd

    with _begin(progress) as call:
        report = call.run("bench", call.inputs(inputs), output, flags)
    trials = [{**trial, "errors": trial["errors"] or {}} for trial in report.pop("solvers")]
    table = pd.json_normalize(trials, sep="_")
    table.attrs = report
    return table


def _begin(progress: bool | None) -> Call:
    from ._call import Call

    return Call(progress)


def _dataset(
    command: str,
    inputs: Inputs,
    output: File | None,
    progress: bool | None,
    flags: Mapping[str, Any],
) -> xr.Dataset:
    from ._datasets import PrivateFile, from_output, from_private

    path = PrivateFile() if output is None else expanded(output)
    with _begin(progress) as call:
        call.run(command, call.inputs(inputs), path, flags, depth=4)
    return from_private(path) if isinstance(path, PrivateFile) else from_output(path)


def _table(
    command: str,
    inputs: Inputs,
    output: File | None,
    progress: bool | None,
    flags: Mapping[str, Any],
) -> pd.DataFrame:
    from ._frames import read

    with _begin(progress) as call:
        text = call.scratch("table.csv")
        path = text if output is None else Path(expanded(output))
        call.run(command, call.inputs(inputs), path, flags, depth=4)
        if path.suffix.lower() not in (".h5", ".hdf5", ".nc"):
            return read(path)
        call.run("tec", [os.fspath(path)], text, {"no_orbits": flags.get("no_orbits")}, depth=4)
        return read(text)
