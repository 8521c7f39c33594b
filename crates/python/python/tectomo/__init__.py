"""3D ionospheric tomography from GNSS observations, and sparse least squares with exact errors.

`invert`, `tec`, `simulate`, `resolution`, `sweep`, `drift`, `bench`, `plot` and `export` are the
commands of the same names, and take their flags as keywords. `solve` and `Factor` are the solver
alone, on your own matrices.

>>> import tectomo
>>> rays = tectomo.simulate(grid="kanto", amplitude=3)
>>> result = tectomo.invert(rays, grid="kanto", prior="layered")
>>> float(result.anomaly.max(["time", "lat", "lon"]).idxmax())
105.0
"""

from ._commands import Drift, bench, drift, export, invert, plot, resolution, simulate, sweep, tec
from ._least_squares import Factor, Fit, solve
from ._matrices import continuity, grid_shape, layered, ray_matrix
from ._native import __version__
from ._progress import TectomoWarning

__all__ = [
    "Drift",
    "Factor",
    "Fit",
    "TectomoWarning",
    "__version__",
    "bench",
    "continuity",
    "drift",
    "export",
    "grid_shape",
    "invert",
    "layered",
    "plot",
    "ray_matrix",
    "resolution",
    "simulate",
    "solve",
    "sweep",
    "tec",
]
