"""Results as Datasets, and Datasets as the files that the commands read.

A Dataset is only the root of its file. The groups, with the rays and their fit, are read from a
file again, but only from one whose root still equals the Dataset.
"""

import os
import shutil
import tempfile
import weakref
from contextlib import suppress
from numbers import Real
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import xarray as xr

# A result up to this size is read at once, and a larger one in parts of this size.
LOADED_BYTES = 64 << 20

# The key of a Dataset's `encoding` under which it holds its `PrivateFile`.
PRIVATE = "tectomo_source"


class PrivateFile(str):
    """The path of a temporary file, which lasts while any Dataset holds it."""

    def __new__(cls) -> "PrivateFile":
        folder = tempfile.mkdtemp(prefix="tectomo-")
        path = super().__new__(cls, os.path.join(folder, "result.h5"))
        weakref.finalize(path, _remove, folder, os.getpid())
        return path

    def __deepcopy__(self, _: object) -> "PrivateFile":
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        """A pickle holds plain text, and so loads without tectomo."""
        return str, (str(self),)


def _remove(folder: str, owner: int) -> None:
    if os.getpid() == owner:
        shutil.rmtree(folder, ignore_errors=True)


def from_private(path: PrivateFile) -> xr.Dataset:
    dataset = xr.load_dataset(str(path))
    dataset.encoding[PRIVATE] = path
    return dataset


def from_output(path: str) -> xr.Dataset:
    # No engine is named: xarray must hold the file through the library that it would write with,
    # which then refuses to write over it. Another library would empty it first.
    dataset = xr.open_dataset(os.path.abspath(path))
    if max(dataset.nbytes, os.path.getsize(path)) <= LOADED_BYTES:
        with dataset:
            dataset.load()
        dataset.encoding[PRIVATE] = shutil.copyfile(path, PrivateFile())
    return dataset


def as_file(dataset: xr.Dataset, scratch: Path) -> str:
    """A file with the Dataset's values: its own if that still has them, and otherwise `scratch`."""
    source = dataset.encoding.get(PRIVATE) or dataset.encoding.get("source")
    if isinstance(source, str):
        # The file may have been replaced by anything, or be locked.
        with suppress(OSError, ValueError, RuntimeError):
            if h5py.is_hdf5(source):
                with xr.open_dataset(str(source), cache=False) as stored:
                    if _holds_unchanged(dataset, stored):
                        return str(source)
    # The encoding would round the values as the old ones were, and may name a lost dimension.
    plain = dataset.drop_encoding()
    plain.attrs = _storable(plain.attrs)
    for variable in plain.variables.values():
        variable.attrs = _storable(variable.attrs)
        if variable.dtype.kind == "M":
            variable.encoding = {"units": "seconds since 1970-01-01", "dtype": "float64"}
    plain.to_netcdf(scratch, engine="h5netcdf")
    return str(scratch)


def _storable(attributes: dict[Any, Any]) -> dict[str, Any]:
    """netCDF holds only texts and numbers, so any other value goes as its text."""

    def is_storable(value: Any) -> bool:
        items = np.ravel(np.array(value, dtype=object)).tolist()
        is_number = (isinstance(item, Real) and not isinstance(item, bool) for item in items)
        return np.ndim(np.array(value, dtype=object)) < 2 and (
            all(is_number) or all(isinstance(item, str) for item in items)
        )

    return {
        str(name): value if is_storable(value) else str(value) for name, value in attributes.items()
    }


def _holds_unchanged(dataset: xr.Dataset, stored: xr.Dataset) -> bool:
    """Variables and attributes that were added do not count."""
    if not (set(stored.variables) <= set(dataset.variables)):
        return False
    own = dataset.drop_vars(set(dataset.variables) - set(stored.variables))
    own.attrs = {name: value for name, value in dataset.attrs.items() if name in stored.attrs}
    if dict(own.sizes) != dict(stored.sizes):
        return False
    if "time" not in stored.sizes:
        return own.identical(stored)
    epochs = stored.sizes["time"]
    step = max(1, epochs * LOADED_BYTES // stored.nbytes)
    parts = (slice(start, start + step) for start in range(0, epochs, step))
    return all(own.isel(time=part).identical(stored.isel(time=part)) for part in parts)
