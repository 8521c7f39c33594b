from collections.abc import Mapping, Sequence
from os import PathLike
from typing import TypeAlias, final

import numpy as np
from numpy.typing import NDArray

from ._progress import Progress

__version__: str

_Vector: TypeAlias = NDArray[np.float64]
_Csr: TypeAlias = tuple[tuple[int, int], NDArray[np.uintp], NDArray[np.uint32], _Vector]
_System: TypeAlias = tuple[_Csr, _Csr, Sequence[int] | None]
_Estimates: TypeAlias = tuple[_Vector, int, float]
_Spread: TypeAlias = tuple[_Vector, _Vector, _Vector | None]

def main(words: list[str]) -> int: ...
def call(words: list[str], progress: Progress) -> str: ...
def solve(
    system: _System, ys: tuple[_Vector, int], settings: Mapping[str, object], progress: Progress, /
) -> tuple[_Estimates, _Spread | None]: ...
def continuity(shape: Sequence[int], horizontal: float, vertical: float) -> _Csr: ...
def layered(
    shape: Sequence[int], strengths: Sequence[float], correlation_length: float
) -> _Csr: ...
def grid_shape(grid: str | PathLike[str]) -> list[int]: ...
def ray_matrix(
    receivers: _Vector,
    satellites: _Vector,
    grid: str | PathLike[str],
    is_sphere: bool,
    progress: Progress,
) -> _Csr: ...

@final
class Factor:
    def __new__(cls, system: _System, threads: int | None, progress: Progress) -> Factor: ...
    def solve(
        self, ys: tuple[_Vector, int], tolerance: float, progress: Progress
    ) -> _Estimates: ...
    def spread(self, progress: Progress) -> _Spread: ...
    def log_determinant(self) -> float: ...
