"""Users' arrays and matrices, checked, as NumPy's and SciPy's of float64."""

from __future__ import annotations

import copy
import decimal
import numbers
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    import scipy.sparse as sp

LARGEST_INDEX = 2**31 - 1


def real_array(name: str, values: Any) -> NDArray[np.float64]:
    """Anything that holds finite real numbers, as a dense array."""
    _refuse_operators(name, values)
    if np.ma.is_masked(values):
        raise ValueError(f"{name} has masked values")
    if hasattr(values, "tocsr"):
        values = _checked(name, values).todense()
    try:
        array = np.asarray(values)
    except ValueError as cause:
        raise ValueError(f"{name} is not one array, as its parts differ in length") from cause
    if array.dtype == object:
        array = _from_objects(name, array, values)
    if array.dtype.kind not in "biuf":
        raise TypeError(f"{name} must hold real numbers, not {array.dtype}")
    array = array.astype(np.float64, copy=False)
    is_finite = np.isfinite(array)
    if not is_finite.all():
        place = _place(int(is_finite.argmin()), array, values)
        raise ValueError(f"{name} is missing, NaN or infinite in {place}")
    return array


def sparse_matrix(name: str, matrix: Any) -> sp.csr_array:
    """Any sparse or dense matrix, sorted and without duplicates. The caller's is left as it is."""
    import scipy.sparse as sp

    matrix = _checked(name, matrix) if hasattr(matrix, "tocsr") else real_array(name, matrix)
    if matrix.ndim == 3:
        raise ValueError(f"{name} is several matrices; join them with numpy.vstack")
    if matrix.ndim != 2 or max(matrix.shape) > LARGEST_INDEX:
        raise ValueError(
            f"{name} must be a matrix of under 2^31 rows and columns, not {matrix.shape}"
        )
    if matrix.dtype.kind not in "biuf":
        raise TypeError(f"{name} must hold real numbers, not {matrix.dtype}")
    matrix = matrix.astype(np.float64, copy=False)
    csr = sp.csr_array(matrix.tocsr() if hasattr(matrix, "tocsr") else matrix)
    if not csr.has_canonical_format:
        csr = csr.copy()
        csr.sum_duplicates()
    return csr


def _refuse_operators(name: str, values: Any) -> None:
    kind = type(values).__name__
    if hasattr(values, "matvec"):
        raise TypeError(
            f"{name} is a LinearOperator ({kind}), but the solver needs its entries; give a "
            f"matrix, such as {name} @ numpy.eye({name}.shape[1]), or PyLops's {name}.tosparse()"
        )
    if isinstance(values, list | tuple) and any(
        hasattr(part, "tocsr") or hasattr(part, "matvec") for part in values
    ):
        raise TypeError(f"{name} is a {kind} of matrices; join them with scipy.sparse.vstack")


def _checked(name: str, matrix: Any) -> Any:
    """SciPy trusts a sparse matrix's indices, and would follow one that is out of range."""
    import scipy.sparse as sp

    try:
        if hasattr(matrix, "check_format"):
            copy.copy(matrix).check_format(full_check=True)
        elif sp.issparse(matrix) and matrix.format == "coo" and matrix.ndim == 2:
            sp.coo_array((matrix.data, (matrix.row, matrix.col)), shape=matrix.shape)
    except ValueError as cause:
        raise ValueError(f"{name} is not a valid sparse matrix: {cause}") from None
    return matrix


def _from_objects(name: str, array: NDArray[Any], given: Any) -> NDArray[np.float64]:
    """Such is a frame of nullable or Arrow numbers, but also whatever NumPy does not know."""
    import pandas as pd

    if array.ndim == 0:
        kind = type(given).__name__
        raise TypeError(f"{name} must be an array or a matrix of real numbers, not a {kind}")
    array = np.where(pd.isna(array), np.nan, array)
    for position, value in enumerate(array.flat):
        if not isinstance(value, float | numbers.Real | decimal.Decimal | np.bool_):
            place = _place(position, array, given)
            raise TypeError(f"{name} must hold real numbers, not {value!r} as in {place}")
    return array.astype(np.float64)


def _place(position: int, array: NDArray[Any], given: Any) -> str:
    """Names a place in the flattened array, by the labels of a frame if it came from one."""
    indices = np.unravel_index(position, array.shape or (1,))
    labels = given.axes if hasattr(given, "iloc") else map(range, array.shape or (1,))
    axes = zip(("row", "column"), labels, indices, strict=False)
    return ", ".join(f"{axis} {names[index]}" for axis, names, index in axes)
