"""Names for the types that the annotations share."""

import os
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.intp]
Data: TypeAlias = NDArray[np.float32] | NDArray[np.float64]
Reals: TypeAlias = NDArray[np.floating[Any]]
FilePath: TypeAlias = str | os.PathLike[str]
RandomState: TypeAlias = int | np.random.RandomState | np.random.Generator | None
