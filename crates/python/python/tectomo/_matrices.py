"""Sparse matrices: those that tectomo makes, and SciPy's on their way to it."""

from __future__ import annotations

import operator
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._commands import File, require_grid
from ._progress import Progress

if TYPE_CHECKING:
    import scipy.sparse as sp

LARGEST_INDEX = 2**31 - 1


def grid_shape(grid: File) -> tuple[int, int, int]:
    """The layers, rows and columns of a grid, given by its name or its TOML file.

    >>> grid_shape("japan")
    (7, 140, 130)
    """
    require_grid(grid)
    layers, rows, columns = _native.grid_shape(grid)
    return layers, rows, columns


def ray_matrix(
    receivers: ArrayLike,
    satellites: ArrayLike,
    grid: File,
    *,
    earth: Literal["wgs84", "sphere"] = "wgs84",
) -> sp.csr_array:
    """The length of each ray within each cell of a grid, in units of 100 km.

    The ends of the rays are Earth-fixed positions in metres, of shape (rays, 3); one position
    serves all rays. Cells are numbered in C order over (height, lat, lon).

    >>> up = np.array([-0.6155, 0.5257, 0.5872])  # over Kanto
    >>> paths = ray_matrix(6371e3 * up, 26000e3 * up, "kanto")
    >>> round(float(paths.sum()), 2)  # from 60 to 270 km
    2.1
    """
    require_grid(grid)
    if earth not in ("wgs84", "sphere"):
        raise ValueError(f"earth is 'wgs84' or 'sphere', not {earth!r}")
    ends = [
        np.atleast_2d(real_array(name, end))
        for name, end in [("receivers", receivers), ("satellites", satellites)]
    ]
    if any(end.ndim != 2 or end.shape[1] != 3 for end in ends):
        raise ValueError(
            f"positions have the shape (rays, 3), not {ends[0].shape} and {ends[1].shape}"
        )
    if not all(np.isfinite(end).all() for end in ends):
        raise ValueError("a position is not finite")
    starts, stops = (end.ravel() for end in np.broadcast_arrays(*ends))
    return _to_scipy(_native.ray_matrix(starts, stops, grid, earth == "sphere", Progress(False)))


def continuity(
    shape: Sequence[int], tolerance: float = 0.1, vertical: float | None = None
) -> sp.csr_array:
    """The constraints R that neighbours in a box are equal, to within `tolerance`.

    `vertical` is the tolerance between layers, where it differs.

    >>> continuity((3,), 0.5).toarray()
    array([[-2.,  2.,  0.],
           [ 0., -2.,  2.]])
    """
    between_layers = tolerance if vertical is None else vertical
    return _to_scipy(_native.continuity(box(shape), tolerance, between_layers))


def layered(
    shape: Sequence[int], strengths: ArrayLike, correlation_length: float = 20**0.5
) -> sp.csr_array:
    """The constraints R of independent layers, each smooth over `correlation_length` cells.

    `strengths` say how much each layer may vary, from the lowest.

    >>> layered((2, 1, 2), [1.0, 0.1]).shape
    (6, 4)
    """
    values = real_array("strengths", strengths).ravel().tolist()
    return _to_scipy(_native.layered(box(shape), values, correlation_length))


def box(shape: Sequence[int]) -> list[int]:
    sides = [operator.index(side) for side in shape]
    if not 1 <= len(sides) <= 3 or not all(1 <= side <= LARGEST_INDEX for side in sides):
        raise ValueError(f"a shape is one to three positive numbers, not {tuple(sides)}")
    return [1] * (3 - len(sides)) + sides


def real_array(name: str, values: ArrayLike) -> NDArray[np.float64]:
    if np.ma.is_masked(values):
        raise ValueError(f"{name} has masked values")
    array = np.asarray(values)
    if array.dtype.kind not in "biuf":
        raise TypeError(f"{name} must hold real numbers, not {array.dtype}")
    return array.astype(np.float64, copy=False)


def from_scipy(name: str, matrix: Any) -> _native._Csr:
    """Any sparse or dense matrix as CSR arrays. The caller's own is left as it is."""
    import scipy.sparse as sp

    if not sp.issparse(matrix):
        matrix = real_array(name, matrix)
    if matrix.ndim != 2 or max(matrix.shape) > LARGEST_INDEX:
        raise ValueError(
            f"{name} must be a matrix of under 2^31 rows and columns, not {matrix.shape}"
        )
    if matrix.dtype.kind not in "biuf":
        raise TypeError(f"{name} must hold real numbers, not {matrix.dtype}")
    csr = sp.csr_array(matrix.astype(np.float64, copy=False))
    if not csr.has_canonical_format:
        csr = csr.copy()
        csr.sum_duplicates()
    indices = np.ascontiguousarray(csr.indices[: csr.nnz], dtype=np.int32).view(np.uint32)
    return (
        csr.shape,
        csr.indptr.astype(np.uintp),
        indices,
        np.ascontiguousarray(csr.data[: csr.nnz]),
    )


def _to_scipy(parts: _native._Csr) -> sp.csr_array:
    import scipy.sparse as sp

    shape, starts, indices, values = parts
    offsets = starts.astype(np.int32 if len(values) <= LARGEST_INDEX else np.int64)
    return sp.csr_array((values, indices.view(np.int32), offsets), shape=shape)
