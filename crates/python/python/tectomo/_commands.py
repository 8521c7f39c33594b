"""The commands, with tables as DataFrames and results as Datasets."""

from __future__ import annotations

import errno
import json
import os
import shutil
import tempfile
import warnings
import weakref
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from . import _native
from ._progress import Progress, TectomoWarning

# These take a second to import, which the command does not need.
if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

File: TypeAlias = "str | os.PathLike[str]"
Inputs: TypeAlias = "File | pd.DataFrame | Iterable[File | pd.DataFrame]"

FLAGS_THAT_NAME_INPUTS = ("stations", "strengths_from", "config")


def invert(
    inputs: Inputs, *, output: File | None = None, progress: bool | None = None, **flags: Any
) -> xr.Dataset:
    """Turn observations into densities and formal errors.

    `inputs` are files, folders or DataFrames of observations, orbits and rays, in any mix. Every
    flag of `tectomo invert` is a keyword: `max_memory="8GiB"`, `stack=True`, `column=(90, 120)`,
    and `from_` for `--from`. The Dataset is the file that the command writes. With `output` that
    file is kept and opened lazily; without it, the result is in memory.

    >>> rays = simulate(grid="kanto")
    >>> result = invert(rays, grid="kanto", sigma=0.2)
    >>> result.anomaly.dims
    ('time', 'height', 'lat', 'lon')
    """
    return _dataset("invert", inputs, output, progress, flags)


def resolution(
    inputs: Inputs = (), *, output: File | None = None, progress: bool | None = None, **flags: Any
) -> xr.Dataset:
    """Test how well some rays recover a known pattern. The arguments are as for `invert`.

    >>> test = resolution(grid="kanto", pattern="checkerboard", errors="none")
    >>> test.truth.shape == test.anomaly.shape[1:]
    True
    """
    return _dataset("resolution", inputs, output, progress, flags)


def sweep(
    inputs: Inputs, *, output: File | None = None, progress: bool | None = None, **flags: Any
) -> xr.Dataset:
    """Solve under several continuity tolerances, to choose one. The arguments are as for `invert`.

    >>> curves = sweep(simulate(grid="kanto"), grid="kanto", tolerances=[0.01, 0.1])
    >>> curves.abic.sizes["continuity"]
    2
    """
    return _dataset("sweep", inputs, output, progress, flags)


def tec(
    inputs: Inputs, *, output: File | None = None, progress: bool | None = None, **flags: Any
) -> pd.DataFrame:
    """Turn observations into a table with a row for each ray, which `invert` takes.

    Its times are in UTC. With `output` it is also written, as .csv, .csv.gz or .h5.

    >>> rays = tec(simulate(grid="kanto"), elevation_mask=40)
    >>> list(rays.columns[:3])
    ['time', 'station', 'satellite']
    """
    return _table("tec", inputs, output, progress, flags)


def simulate(
    inputs: Inputs = (), *, output: File | None = None, progress: bool | None = None, **flags: Any
) -> pd.DataFrame:
    """Make a table of rays through a known pattern. The arguments are as for `tec`.

    >>> rays = simulate(grid="kanto", pattern="front", noise=0)
    >>> bool(rays.anomaly.max() > 0)
    True
    """
    return _table("simulate", inputs, output, progress, flags)


def plot(
    result: File | xr.Dataset, output: File, *, progress: bool | None = None, **flags: Any
) -> list[Path]:
    """Draw a file, or a Dataset as tectomo returned it, into the folder `output`.

    >>> result = invert(simulate(grid="kanto"), grid="kanto", store="maps")
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     plot(result, folder, format="svg")[0].name
    'overview.svg'
    """
    import xarray as xr

    if isinstance(result, xr.Dataset):
        if id(result) not in _sources:
            raise ValueError("plot takes a path, or the very Dataset that tectomo returned")
        result = _sources[id(result)]
    with tempfile.TemporaryDirectory() as folder:
        report = _call("plot", _files(result, Path(folder)), output, progress, flags, depth=3)
    return [Path(name) for name in report["outputs"]]


# The file behind each Dataset that is still alive, for `plot`.
_sources: dict[int, Path] = {}


def _dataset(
    command: str, inputs: Inputs, output: File | None, progress: bool | None, flags: dict[str, Any]
) -> xr.Dataset:
    import xarray as xr

    folder = Path(tempfile.mkdtemp(prefix="tectomo-"))
    path = folder / "result.h5" if output is None else Path(output).absolute()
    try:
        with tempfile.TemporaryDirectory() as tables:
            _call(command, _files(inputs, Path(tables)), path, progress, flags)
        result = (xr.load_dataset if output is None else xr.open_dataset)(path, engine="h5netcdf")
    except BaseException:
        shutil.rmtree(folder, ignore_errors=True)
        raise
    _sources[id(result)] = path
    weakref.finalize(result, _forget, id(result), folder, os.getpid())
    return result


def _forget(key: int, folder: Path, owner: int) -> None:
    _sources.pop(key, None)
    if os.getpid() == owner:
        shutil.rmtree(folder, ignore_errors=True)


def _table(
    command: str, inputs: Inputs, output: File | None, progress: bool | None, flags: dict[str, Any]
) -> pd.DataFrame:
    import pandas as pd

    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        path = folder / "table.csv" if output is None else Path(output)
        _call(command, _files(inputs, folder), path, progress, flags)
        if path.suffix.lower() in (".h5", ".hdf5", ".nc"):
            stored, path = path, folder / "table.csv"
            _call("tec", [os.fspath(stored)], path, progress, {"no_orbits": flags.get("no_orbits")})
        # Names such as 0214 and NA stay as they are.
        table = pd.read_csv(
            path,
            dtype={"station": str, "satellite": str},
            keep_default_na=False,
            na_values=[""],
        )
    table["time"] = pd.to_datetime(table["time"], format="ISO8601", utc=True)
    return table


def _files(inputs: Inputs, folder: Path) -> list[str]:
    """The inputs as paths. DataFrames are written into `folder`."""
    import pandas as pd

    from ._flags import times_to_text

    is_single = isinstance(inputs, str | os.PathLike | pd.DataFrame) or not isinstance(
        inputs, Iterable
    )
    items: Any = [inputs] if is_single else inputs
    paths = []
    for number, item in enumerate(items):
        if isinstance(item, pd.DataFrame):
            table = item.reset_index() if any(item.index.names) else item
            if "time" in table and pd.api.types.is_datetime64_any_dtype(table["time"]):
                table = table.assign(time=times_to_text(table["time"]))
            item = folder / f"dataframe-{number}.csv"
            table.to_csv(item, index=False)
        elif not isinstance(item, str | os.PathLike):
            raise TypeError(f"an input is a path or a DataFrame, not {type(item).__name__}")
        paths.append(require_file(item))
    return paths


def require_file(path: File) -> str:
    if not os.path.exists(path):
        raise FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT), os.fspath(path))
    return os.fspath(path)


def require_grid(grid: object) -> None:
    if isinstance(grid, os.PathLike) or (isinstance(grid, str) and grid.endswith(".toml")):
        require_file(grid)


def _call(
    command: str,
    inputs: list[str],
    output: File,
    shown: bool | None,
    flags: dict[str, Any],
    depth: int = 4,
) -> Any:
    """Runs a command, and returns its report. Warnings point `depth` frames up."""
    from ._flags import in_keywords, to_words

    require_grid(flags.get("grid"))
    for name in FLAGS_THAT_NAME_INPUTS:
        if isinstance(flags.get(name), str | os.PathLike):
            require_file(flags[name])
    words = ["tectomo", command, *to_words({**flags, "output": output}), "--", *inputs]
    with Progress(shown) as progress:
        try:
            report = _native.call(words, progress)
        except (ValueError, TypeError, OSError, MemoryError) as error:
            raise type(error)(in_keywords(str(error))) from None
        finally:
            for text in progress.warnings:
                warnings.warn(in_keywords(text), TectomoWarning, stacklevel=depth)
    return json.loads(report)
