"""Running tectomo on the reference problems, and printing what it finds as Markdown."""

import json
import os
import subprocess
import tempfile
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Place = tuple[float, float]

SCRATCH = tempfile.TemporaryDirectory()
RESULT = Path(SCRATCH.name) / "result.h5"
RAYS = Path(SCRATCH.name) / "rays.csv"

# Centres over land, far enough from the rim for a patch of 3 by 9 cells.
PLACES: dict[str, list[Place]] = {
    "kanto": [(35.75, 139.5), (36.25, 138.7), (35.45, 138.5)],
    "kyushu": [(32.3, 130.7), (33.0, 130.9), (31.8, 130.7)],
}


@dataclass(frozen=True)
class Case:
    name: str
    grid: str

    @property
    def rays(self) -> str:
        return str(Path(os.environ["TECTOMO_REFERENCE_DATA"]) / "problems" / f"{self.name}.csv.gz")


CASES = [Case(f"case{n}", "kanto" if n <= 3 else "kyushu") for n in range(1, 6)]


def tectomo(command: str, *inputs: object, output: Path | None = RESULT, **flags: object) -> Any:
    """The JSON report. A flag's value is a number, a text or a tuple of them."""
    words = [os.environ.get("TECTOMO", "tectomo"), command, "--json", *map(str, inputs)]
    if output:
        words += ["--force", "--output", str(output)]
    for name, value in flags.items():
        text = ",".join(map(str, value)) if isinstance(value, tuple) else str(value)
        words.append(f"--{name.replace('_', '-')}={text}")
    done = subprocess.run(words, capture_output=True, text=True, check=False)
    if done.returncode:
        raise SystemExit(f"{' '.join(words)}\n{done.stderr}")
    return json.loads(done.stdout)


def stored(name: str) -> Array:
    """A variable of the last result, without its axis of time."""
    with h5py.File(RESULT) as file:
        return np.asarray(file[name][()], dtype=float).squeeze()


def table(title: str, heading: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print(f"\n{title}\n\n| {' | '.join(heading)} |\n{'|---' * len(heading)}|", flush=True)
    for row in rows:
        cells = (f"{cell:.3f}" if isinstance(cell, float) else str(cell) for cell in row)
        print(f"| {' | '.join(cells)} |", flush=True)


def spread(values: Iterable[float], digits: int = 2) -> str:
    """The mean, and the least and greatest."""
    array = np.array(list(values))
    return f"{array.mean():.{digits}f} ({array.min():.{digits}f} to {array.max():.{digits}f})"
