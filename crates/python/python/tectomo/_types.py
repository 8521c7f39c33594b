"""What the commands take."""

from __future__ import annotations

import datetime
import os
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Protocol, TypeAlias, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

# These take a second to import, which the command does not need.
if TYPE_CHECKING:
    import scipy.sparse as sp
    import xarray as xr

T = TypeVar("T")


class Frame(Protocol):
    """A table of pandas, polars or pyarrow."""

    @property
    def columns(self) -> Any: ...


File: TypeAlias = str | os.PathLike[str]
Table: TypeAlias = "Frame | xr.Dataset | Mapping[str, Any] | NDArray[np.void]"
Inputs: TypeAlias = "File | Table | Iterable[File | Table]"
Result: TypeAlias = "File | xr.Dataset"
Stations: TypeAlias = "File | Table | Iterable[str]"
Matrix: TypeAlias = "File | ArrayLike | sp.sparray | sp.spmatrix"
Region: TypeAlias = "str | Mapping[str, Sequence[float] | slice] | Iterable[float]"
Time: TypeAlias = "str | datetime.datetime | np.datetime64 | xr.DataArray"
Span: TypeAlias = "str | datetime.timedelta | np.timedelta64"
Several: TypeAlias = str | Iterable[T]
OneOrMore: TypeAlias = T | str | Iterable[T]
