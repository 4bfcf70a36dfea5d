"""Data as users have it, in the forms that Rust reads."""

import datetime
import os
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.sparse import issparse
from sklearn.utils import check_array

from ._types import CompressedRows, Data, Floats, Reals

# The first is what other types become. Rust finds NaNs, in a pass that it makes anyway.
FLOATS = [np.dtype(code) for code in ("f8", "f4")]
IN_PLACE = FLOATS + [np.dtype(code) for code in "e?" + np.typecodes["AllInteger"]]
TO_FLOATS: dict[str, Any] = {"dtype": FLOATS, "ensure_all_finite": False}
TO_DATA: dict[str, Any] = TO_FLOATS | {"dtype": IN_PLACE, "accept_sparse": "csr"}
TIMES = (np.datetime64, np.timedelta64, datetime.date, datetime.time, datetime.timedelta)
ARROW_TIMES = ("date", "time", "duration", "month_day")


def is_plain(values: Any) -> bool:
    """scikit-learn's checks are slow beside a small call, and have nothing to say of these."""
    is_matrix = type(values) is np.ndarray and values.ndim == 2
    return is_matrix and values.dtype in IN_PLACE and len(values) > 0


def screened(name: str, values: Any, fills: bool = False) -> Any:
    """Refuse what conversion would take as numbers, or refuse without a clear reason."""
    if values is None or isinstance(values, str | os.PathLike):
        raise TypeError(f"{name} must be an array of numbers, not {values!r}")
    if type(values).__name__ == "AnnData":
        raise TypeError(f"{name} is an AnnData object; pass adata.X, or one of its layers")
    if hasattr(values, "to_memory"):
        raise TypeError(f"{name} is still on disk, as in a backed AnnData; pass X.to_memory()")
    if any(getattr(each, "fill_value", 0) != 0 for each in _column_types(values)):
        values = values.astype({n: getattr(t, "subtype", t) for n, t in values.dtypes.items()})
        if not fills and values.isna().any(axis=None):
            raise ValueError(
                f"the cells that the sparse frame {name} leaves out are NaN; if they mean 0, pass "
                'X.fillna(0), and if they are missing, fit with missing="fill"'
            )
    if issparse(values) and values.format in ("csc", "bsr"):
        # SciPy trusts the indices when it converts these. Rust checks those of compressed rows.
        values.check_format()
    if isinstance(values, list | tuple):
        values = np.asarray(values)
    for column in _time_columns(values):
        raise TypeError(
            f"column {column!r} of {name} holds dates or durations; drop it, or convert it to "
            "a number of days or seconds"
        )
    if np.ma.isMaskedArray(values) and np.ma.is_masked(values):
        if not fills:
            raise ValueError(f'{name} has masked entries; drop them, or fit with missing="fill"')
        return np.ma.filled(values.astype(np.result_type(values, np.float32)), np.nan)
    return values


def _column_types(values: Any) -> list[Any]:
    """Return those of a pandas frame, and none for anything else."""
    return list(values.dtypes) if hasattr(values, "iloc") and values.ndim == 2 else []


def _time_columns(values: Any) -> Iterator[object]:
    """Yield the names, or else the numbers, of the columns that hold times."""
    if _column_types(values):
        for index, (column, dtype) in enumerate(values.dtypes.items()):
            if dtype.kind in "MmO" and _holds_times(np.asarray(values.iloc[:, index])):
                yield column
    elif hasattr(getattr(values, "schema", None), "items"):  # polars
        yield from (column for column, dtype in values.schema.items() if dtype.is_temporal())
    elif hasattr(values, "column_names") and hasattr(values, "schema"):  # pyarrow
        for field in values.schema:
            if str(getattr(field.type, "value_type", field.type)).startswith(ARROW_TIMES):
                yield field.name
    elif getattr(getattr(values, "dtype", None), "kind", None) in ("M", "m", "O", "V"):
        array = np.atleast_1d(values)
        fields = array.dtype.names
        columns = [(field, array[field]) for field in fields] if fields else enumerate(array.T)
        yield from (column for column, entries in columns if _holds_times(np.asarray(entries)))


def _holds_times(entries: np.ndarray[Any, Any]) -> bool:
    types = set(map(type, entries.flat)) if entries.dtype == object else {entries.dtype.type}
    # pandas' Period has no base class among these.
    return any(issubclass(each, TIMES) or each.__name__ == "Period" for each in types)


def readable(values: Any) -> Data:
    """Describe to Rust what `TO_DATA` has let through."""
    if isinstance(values, np.ndarray):
        return _aligned(values.view(np.uint8) if values.dtype == bool else values)
    if values.dtype == bool:
        # In SciPy True + True is True, which the bytes that Rust reads would not be.
        values.check_format()
        if not values.has_canonical_format:
            values = values.copy()
            values.sum_duplicates()
    index = np.int32 if values.indptr.dtype == values.indices.dtype == np.int32 else np.int64
    starts = np.require(values.indptr, index, ["C", "A"])
    columns = np.require(values.indices, index, ["C", "A"])
    entries = np.require(values.data, None, ["C", "A"])
    entries = entries.view(np.uint8) if entries.dtype == bool else entries
    return CompressedRows(values.shape, starts, columns, entries)


def _aligned(array: NDArray[Any]) -> NDArray[Any]:
    """Copy only an array that Rust cannot read in place, such as a field of packed records."""
    return array if array.flags.aligned else array.copy()


def matrix(name: str, values: ArrayLike) -> Reals:
    return _aligned(check_array(screened(name, values), input_name=name, **TO_FLOATS))


def doubles(name: str, values: ArrayLike) -> Floats:
    """Return a copy in float64, for small matrices."""
    return np.array(matrix(name, values), dtype=np.float64)


def vector(name: str, values: ArrayLike) -> list[float]:
    if np.ndim(values) != 1:
        raise ValueError(f"{name} must have one dimension, not {np.ndim(values)}")
    array = check_array(screened(name, values), ensure_2d=False, input_name=name, **TO_FLOATS)
    return [float(value) for value in array]
