"""Tables of any library as pandas's, and those as CSV and back."""

import csv
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ._flags import times_to_text


def as_frame(table: Any) -> pd.DataFrame | None:
    """None for what is no table."""
    if isinstance(table, pd.DataFrame):
        return table
    if isinstance(table, xr.Dataset):
        return _unstacked(table)
    if isinstance(table, Mapping):
        try:
            return pd.DataFrame(dict(table))
        except ValueError as cause:
            raise ValueError(
                f"a dict must hold a table's columns, of one length: {cause}"
            ) from None
    if isinstance(table, list) and table and isinstance(table[0], Mapping):
        is_row = all(pd.api.types.is_scalar(cell) for cell in table[0].values())
        return pd.DataFrame(table) if is_row else None
    if isinstance(table, np.ndarray):
        return pd.DataFrame(table) if table.dtype.names else None
    library = type(table).__module__.partition(".")[0]
    if library == "polars" and hasattr(table, "lazy"):
        # Its own `to_pandas` needs pyarrow.
        return pd.DataFrame({column.name: column.to_numpy() for column in table.lazy().collect()})
    converted = table.to_pandas() if hasattr(table, "to_pandas") else None
    return converted if isinstance(converted, pd.DataFrame) else None


def _unstacked(dataset: xr.Dataset) -> pd.DataFrame:
    if dataset.attrs.get("content") == "maps":
        raise TypeError("this Dataset is a result; give the rays or observations that it came from")
    frame = dataset.to_dataframe()
    # Over several dimensions, such as time and satellite, a place with no value at all is no row.
    whole = [name for name, values in dataset.items() if values.ndim == len(dataset.sizes) > 1]
    return frame.dropna(how="all", subset=whole) if whole else frame


def write(frame: pd.DataFrame, path: Path) -> None:
    if frame.columns.nlevels > 1:
        raise ValueError("a table's columns must have one level of names; flatten them first")
    levels = [name for name in frame.index.names if name is not None and name not in frame.columns]
    frame = (frame.reset_index(levels) if levels else frame).reset_index(drop=True)
    if "time" in frame and pd.api.types.is_datetime64_any_dtype(frame["time"]):
        frame = frame.assign(time=times_to_text(frame["time"]))
    frame.to_csv(path, index=False)


def row_at(line: int, path: Path, index: pd.Index) -> str:
    """Names the row of a frame that `write` put on a line of `path`."""
    with path.open(newline="", encoding="utf-8") as file:
        # A cell may hold line breaks.
        rows = csv.reader(file)
        position = sum(1 for _ in rows if rows.line_num < line) - 1
    if not 0 <= position < len(index):
        return "its columns"
    label = index[position : position + 1].tolist()[0]
    return f"row {label}" if str(label) == str(position) else f"row {label} (position {position})"


def read(path: Path) -> pd.DataFrame:
    # Names such as 0214 and NA stay as they are.
    names = {"station": str, "satellite": str}
    table = pd.read_csv(path, dtype=names, keep_default_na=False, na_values=[""])
    table["time"] = pd.to_datetime(table["time"], format="ISO8601", utc=True)
    return table
