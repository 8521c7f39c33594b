"""Sparse matrices: those that tectomo makes, and SciPy's on their way to it."""

from __future__ import annotations

import operator
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._arrays import LARGEST_INDEX, real_array, sparse_matrix
from ._paths import grid_name_or_file
from ._progress import Progress
from ._types import File

if TYPE_CHECKING:
    import scipy.sparse as sp

# In metres from the Earth's centre: under any ground, and over twice the geostationary orbit.
LEAST_RADIUS = 6.2e6
FURTHEST_RECEIVER = 1e8


def grid_shape(grid: File) -> tuple[int, int, int]:
    """The layers, rows and columns of a grid, given by its name or its TOML file.

    >>> grid_shape("japan")
    (7, 140, 130)
    """
    layers, rows, columns = _native.grid_shape(grid_name_or_file(grid))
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
    grid = grid_name_or_file(grid)
    if earth not in ("wgs84", "sphere"):
        raise ValueError(f"earth is 'wgs84' or 'sphere', not {earth!r}")
    ends = _ends(_positions("receivers", receivers), _positions("satellites", satellites))
    starts, stops = (end.ravel() for end in ends)
    return _to_scipy(_native.ray_matrix(starts, stops, grid, earth == "sphere", Progress(False)))


def _positions(name: str, positions: ArrayLike) -> NDArray[np.float64]:
    values = np.atleast_2d(real_array(name, positions))
    if values.ndim != 2 or values.shape[1] != 3:
        raise ValueError(f"positions have the shape (rays, 3), but {name} has {values.shape}")
    return values


def _ends(
    receivers: NDArray[np.float64], satellites: NDArray[np.float64]
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """A pair of ends for each ray. Those in another unit or frame would give rows of nothing."""
    if len(receivers) != len(satellites) and 1 not in (len(receivers), len(satellites)):
        raise ValueError(f"there are {len(receivers)} receivers for {len(satellites)} satellites")
    receivers, satellites = np.broadcast_arrays(receivers, satellites)
    near, far = (np.linalg.norm(end, axis=1) for end in (receivers, satellites))
    # Small x and y are angles, unless the ray stands over a pole.
    has_angles = [np.abs(end[:, :2]).max(axis=1) <= 360 for end in (receivers, satellites)]
    geodetic = "looks like latitude, longitude and height"
    kilometres = "looks like kilometres"
    faults = [
        ("receivers", (near < LEAST_RADIUS) & has_angles[0] & (near > 1.001), geodetic),
        ("receivers", (near < LEAST_RADIUS) & (near > LEAST_RADIUS / 1e3), kilometres),
        ("receivers", near < LEAST_RADIUS, "lies deep within the Earth"),
        ("receivers", near > FURTHEST_RECEIVER, "is far out in space, as if in centimetres"),
        (
            "satellites",
            has_angles[1] & ~has_angles[0] & satellites[:, :2].any(axis=1) & (far > 1.001),
            geodetic,
        ),
        ("satellites", (far < LEAST_RADIUS) & (far > LEAST_RADIUS / 1e3), kilometres),
        ("satellites", far < LEAST_RADIUS, "lies deep within the Earth, as a direction would"),
        ("satellites", (receivers == satellites).all(axis=1), "is that of the receiver"),
    ]
    for name, is_wrong, cause in faults:
        if is_wrong.any():
            raise ValueError(
                f"{name}, row {is_wrong.argmax()}: the position {cause}; "
                "give Earth-centred x, y and z in metres"
            )
    return receivers, satellites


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


def from_scipy(name: str, matrix: Any) -> _native._Csr:
    """Any sparse or dense matrix as CSR arrays. The caller's own is left as it is."""
    csr = sparse_matrix(name, matrix)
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
