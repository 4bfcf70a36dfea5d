"""Names for the types that the annotations share."""

import os
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.intp]
Reals: TypeAlias = NDArray[np.floating[Any]]
FilePath: TypeAlias = str | os.PathLike[str]
RandomState: TypeAlias = int | np.random.RandomState | np.random.Generator | None


class CompressedRows(NamedTuple):
    """The arrays of a CSR matrix. Its starts and columns have one type."""

    shape: tuple[int, int]
    starts: NDArray[Any]
    columns: NDArray[Any]
    values: NDArray[Any]


Data: TypeAlias = NDArray[Any] | CompressedRows


class InBatches(NamedTuple):
    """Rows, and the number of each one's batch."""

    rows: Data
    batches: NDArray[np.uintp]

    @property
    def shape(self) -> tuple[int, ...]:
        return self.rows.shape
