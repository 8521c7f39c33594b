"""The solver on your own matrices: minimise |A x - y|^2 + |R x|^2."""

from __future__ import annotations

import operator
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, NoReturn, TypeAlias, get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._arrays import real_array
from ._matrices import box, from_scipy
from ._progress import Progress

Vector: TypeAlias = NDArray[np.float64]
Solver: TypeAlias = Literal["auto", "cholesky", "cg", "lsqr"]
Errors: TypeAlias = Literal["exact", "sampled", "none"]


@dataclass(frozen=True)
class Fit:
    """What `solve` found. N is A'A + R'R."""

    estimate: Vector
    """x, with a column for each of y's."""
    formal_error: Vector | None
    """The standard error of each unknown: the root of the diagonal of N's inverse."""
    leverage: Vector | None
    """How far each observation's fit follows that observation, from 0 to 1."""
    formal_error_uncertainty: Vector | None
    """With sampled errors, the standard error of each formal error."""
    solver: str
    iterations: int
    relative_residual: float
    """|N x - A'y| / |A'y|, at its largest over y's columns."""


def solve(
    A: Any,
    y: ArrayLike,
    R: Any = None,
    *,
    solver: Solver = "auto",
    errors: Errors = "exact",
    shape: Sequence[int] | None = None,
    tolerance: float = 1e-8,
    max_iterations: int = 20_000,
    samples: int = 80,
    seed: int = 0,
    threads: int | None = None,
    progress: bool | None = None,
) -> Fit:
    """Minimise |A x - y|^2 + |R x|^2, and find the formal errors of x.

    A and R are matrices in any of SciPy's formats, or dense. Divide each row of A, y and R by its
    standard error first. y may have several columns. If the unknowns lie in a box, give its
    `shape`: that is several times as fast. "auto" takes CG if there is a shape and no exact
    errors are wanted, and otherwise Cholesky.

    >>> from tectomo import continuity
    >>> ends = [[1, 0, 0, 0, 0], [0, 0, 0, 0, 1]]
    >>> fit = solve(ends, [0, 6], continuity((5,), 1.0), shape=(5,))
    >>> fit.estimate.round(6)
    array([1., 2., 3., 4., 5.])
    >>> round(float(fit.formal_error[2] ** 2), 6)
    1.5
    """
    for name, value, choices in [("solver", solver, Solver), ("errors", errors, Errors)]:
        if value not in get_args(choices):
            raise ValueError(f"{name} is one of {get_args(choices)}, not {value!r}")
    if solver == "auto":
        solver = "cg" if shape is not None and errors != "exact" else "cholesky"
    system = _system(A, R, shape)
    observations = _observations(y, system[0][0][0])
    settings = {
        "solver": solver,
        "errors": errors,
        "tolerance": tolerance,
        "max_iterations": _count("max_iterations", max_iterations, 1),
        "samples": _count("samples", samples, 2),
        "seed": _count("seed", seed, 0),
        "threads": _threads(threads),
    }
    with Progress(progress) as listener:
        found, spread = _native.solve(system, _in_a_row(observations), settings, listener)
    estimates, iterations, residual = found
    formal_error = leverage = uncertainty = None
    if spread is not None:
        formal_error, leverage = np.sqrt(spread[0]), spread[1]
        uncertainty = None if spread[2] is None else 0.5 * spread[2] / formal_error
    estimate = _shaped(estimates, observations)
    return Fit(estimate, formal_error, leverage, uncertainty, solver, iterations, residual)


class Factor:
    """The Cholesky factor of a problem, kept to solve for any number of y. See `solve`.

    >>> factor = Factor(np.eye(2), np.eye(2))
    >>> factor.solve([2, 4]).round(6)
    array([1., 2.])
    >>> (factor.formal_error**2).round(6)
    array([0.5, 0.5])
    """

    def __init__(
        self,
        A: Any,
        R: Any = None,
        *,
        shape: Sequence[int] | None = None,
        threads: int | None = None,
        progress: bool | None = None,
    ) -> None:
        system = _system(A, R, shape)
        self._observations, self._is_shown = system[0][0][0], progress
        with Progress(progress) as listener:
            self._factor = _native.Factor(system, _threads(threads), listener)

    def solve(self, y: ArrayLike, *, tolerance: float = 1e-8) -> Vector:
        """x, with a column for each of y's."""
        observations = _observations(y, self._observations)
        with Progress(self._is_shown) as listener:
            estimates, _, _ = self._factor.solve(_in_a_row(observations), tolerance, listener)
        return _shaped(estimates, observations)

    @property
    def formal_error(self) -> Vector:
        """As in `Fit`. It is found when it is first asked for."""
        return np.sqrt(self._spread[0])

    @property
    def leverage(self) -> Vector:
        """As in `Fit`."""
        return self._spread[1].copy()

    @property
    def log_determinant(self) -> float:
        """The natural logarithm of the determinant of A'A + R'R."""
        return self._factor.log_determinant()

    def __copy__(self) -> Factor:
        """A factor never changes, so it serves as its own copy."""
        return self

    def __deepcopy__(self, _: object) -> Factor:
        return self

    def __reduce__(self) -> NoReturn:
        raise TypeError(
            "a tectomo.Factor cannot be pickled; send or save A and R instead, and make the Factor "
            "where it is used, or share this one among threads"
        )

    @cached_property
    def _spread(self) -> _native._Spread:
        with Progress(self._is_shown) as listener:
            return self._factor.spread(listener)


def _system(A: Any, R: Any, shape: Sequence[int] | None) -> _native._System:
    data = from_scipy("A", A)
    penalty = from_scipy("R", np.zeros((0, data[0][1])) if R is None else R)
    return data, penalty, None if shape is None else box(shape)


def _observations(y: ArrayLike, rows: int) -> Vector:
    values = real_array("y", y)
    if values.ndim not in (1, 2) or len(values) != rows or 0 in values.shape[1:]:
        raise ValueError(f"y has the shape {values.shape}, but A has {rows} rows")
    return values


def _in_a_row(observations: Vector) -> tuple[Vector, int]:
    return observations.ravel(order="F"), observations.shape[1] if observations.ndim == 2 else 1


def _shaped(estimates: Vector, observations: Vector) -> Vector:
    return estimates.reshape((-1, *observations.shape[1:]), order="F")


def _count(name: str, value: int, least: int, most: int = 2**63) -> int:
    if not least <= operator.index(value) <= most:
        raise ValueError(f"{name} is {value}, but must lie between {least} and {most}")
    return operator.index(value)


def _threads(threads: int | None) -> int | None:
    return None if threads is None else _count("threads", threads, 1, 1024)
