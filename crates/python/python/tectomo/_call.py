"""One call of a command: its arguments as files and flags, and its messages in Python's terms."""

from __future__ import annotations

import json
import os
import re
import tempfile
import warnings
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from . import _datasets, _frames, _native
from ._flags import in_keywords, to_words
from ._paths import existing, expanded, grid_name_or_file
from ._progress import Progress, TectomoWarning
from ._types import File, Inputs, Result

PATH = str | bytes | os.PathLike


class Call:
    """What was given in memory is in temporary files until the `with` block ends."""

    def __init__(self, progress: bool | None) -> None:
        self._is_shown = progress
        self._folder = tempfile.TemporaryDirectory(prefix="tectomo-")
        # For each file that stands in for an argument: what to call it, and any rows' labels.
        self._stand_ins: dict[str, tuple[str, pd.Index | None]] = {}

    def __enter__(self) -> Call:
        return self

    def __exit__(self, *_: object) -> None:
        self._folder.cleanup()

    def scratch(self, name: str) -> Path:
        return Path(self._folder.name, name)

    def inputs(self, inputs: Inputs) -> list[str]:
        frame = _frames.as_frame(inputs)
        if frame is not None:
            return [self._frame(frame, "dataframe-0.csv", "the table")]
        is_column = isinstance(inputs, xr.DataArray) or not isinstance(inputs, Iterable)
        items: Any = [inputs] if is_column or isinstance(inputs, PATH) else inputs
        return [self._input(item, number) for number, item in enumerate(items)]

    def result(self, result: Result, name: str = "dataset.h5") -> str:
        if isinstance(result, PATH):
            return existing(result)
        if not isinstance(result, xr.Dataset):
            raise TypeError(f"a result is a path or a whole Dataset, not {type(result).__name__}")
        path = _datasets.as_file(result, self.scratch(name))
        self._stand_ins[path] = "the Dataset", None
        return path

    def run(
        self,
        command: str,
        inputs: list[str],
        output: File | None,
        flags: Mapping[str, Any],
        depth: int = 3,
    ) -> Any:
        """Returns the command's report. Warnings point `depth` frames up."""
        values = {name: self._flag(name, value) for name, value in flags.items()}
        values["output"] = None if output is None else expanded(output)
        words = ["tectomo", command, *to_words(values), "--", *inputs]
        with Progress(self._is_shown) as progress:
            try:
                report = _native.call(words, progress)
            except (ValueError, TypeError, OSError, MemoryError) as error:
                raise type(error)(self._reworded(str(error))) from None
            finally:
                for text in progress.warnings:
                    warnings.warn(self._reworded(text), TectomoWarning, stacklevel=depth)
        return json.loads(report)

    def _input(self, item: Any, number: int) -> str:
        if isinstance(item, PATH):
            return existing(os.fsdecode(item))
        frame = _frames.as_frame(item)
        if frame is None:
            raise TypeError(f"an input is a path or a DataFrame, not {type(item).__name__}")
        return self._frame(frame, f"dataframe-{number}.csv", f"inputs[{number}]")

    def _frame(self, frame: pd.DataFrame, name: str, called: str) -> str:
        path = self.scratch(name)
        _frames.write(frame, path)
        self._stand_ins[str(path)] = called, frame.index
        return str(path)

    def _flag(self, name: str, value: Any) -> Any:
        """The path for a flag that names a file, and any other value as it is."""
        if value is None:
            return None
        if name == "strengths_from":
            return self.result(value, "strengths.h5")
        if name == "stations":
            return self._stations(value)
        if name in ("matrix", "constraints", "rhs"):
            return self._matrix(name, value)
        if name == "grid" and isinstance(value, str | os.PathLike):
            return grid_name_or_file(value)
        return existing(value) if name == "config" else value

    def _stations(self, stations: Any) -> str:
        if isinstance(stations, PATH):
            try:
                return existing(os.fsdecode(stations))
            except FileNotFoundError as error:
                cause = f"{error.strerror} (names of stations go in a list, even one)"
                raise FileNotFoundError(error.errno, cause, error.filename) from None
        frame = _frames.as_frame(stations)
        if frame is None:
            if not isinstance(stations, Iterable):
                kind = type(stations).__name__
                raise TypeError(f"stations is a path, a table or a list of names, not {kind}")
            names = stations.values if isinstance(stations, xr.DataArray) else stations
            frame = pd.DataFrame({"station": list(dict.fromkeys(names))})
        return self._frame(frame, "stations.csv", "stations")

    def _matrix(self, name: str, matrix: Any) -> str:
        import scipy.io

        from ._arrays import real_array, sparse_matrix

        if isinstance(matrix, PATH):
            return existing(os.fsdecode(matrix))
        path = self.scratch(f"{name}.mtx")
        if name == "rhs":
            values = real_array(name, matrix)
            values = values[:, None] if values.ndim == 1 else values
        else:
            values = sparse_matrix(name, matrix)
        scipy.io.mmwrite(path, values, symmetry="general", precision=17)
        self._stand_ins[str(path)] = name, None
        return str(path)

    def _reworded(self, message: str) -> str:
        for path, (called, index) in self._stand_ins.items():
            if index is not None:
                for line in set(re.findall(re.escape(path) + r", line (\d+)", message)):
                    row = _frames.row_at(int(line), Path(path), index)
                    place = re.escape(f"{path}, line {line}") + r"\b"
                    message = f"{called}, {row}".join(re.split(place, message))
            message = message.replace(path, called)
        return in_keywords(message)
