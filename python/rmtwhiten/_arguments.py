"""Checks of the arguments' types, which name the argument. Their ranges are checked in Rust."""

import numbers
import os
import sys
from contextlib import suppress
from functools import cache
from typing import Any

import joblib
import numpy as np
from sklearn.utils import check_random_state

LARGEST_SEED = 2**64 - 1


def integer(name: str, value: object) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise TypeError(f"{name} must be an integer, not {value!r}")
    return int(value)


def count(name: str, value: object, largest: int = sys.maxsize) -> int:
    whole = integer(name, value)
    if whole < 0:
        raise ValueError(f"{name} must not be negative, but is {whole}")
    if whole > largest:
        raise ValueError(f"{name} is {whole}, which is too large")
    return whole


def number(name: str, value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a number, not {value!r}")
    return float(value)


def flag(name: str, value: object) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def word(name: str, value: object) -> str:
    if not isinstance(value, str):
        raise TypeError(f"{name} must be a string, not {value!r}")
    return value


def precision(name: str, value: Any) -> np.dtype[Any]:
    if not isinstance(value, str | type | np.dtype):
        raise TypeError(f"{name} must be a NumPy type or its name, not {value!r}")
    with suppress(TypeError):
        dtype: np.dtype[Any] = np.dtype(value)
        if dtype in (np.float64, np.float32):
            return dtype
    raise ValueError(f"{name} must be float64 or float32, not {value!r}")


def seed(random_state: object) -> int:
    """Take an integer as the seed itself, so that it means the same as in Rust."""
    if isinstance(random_state, np.random.Generator):
        return int.from_bytes(random_state.bytes(8), "little")
    if random_state is None or isinstance(random_state, np.random.RandomState):
        return int.from_bytes(check_random_state(random_state).bytes(8), "little")
    return count("random_state", random_state, LARGEST_SEED)


@cache
def _cores() -> int:
    """Counting them reads files, which takes longer than a small call does."""
    return int(joblib.cpu_count())


def threads(n_jobs: object) -> int:
    """Return Rust's number of threads, in which 0 stands for all."""
    if n_jobs is None:
        # joblib sets this in its workers, so that they do not each take every core.
        limit = os.environ.get("OMP_NUM_THREADS", "").partition(",")[0].strip()
        return min(int(limit), _cores()) if limit.isdecimal() else 0
    jobs = integer("n_jobs", n_jobs)
    if jobs == 0:
        raise ValueError("n_jobs must not be 0; use -1 for all cores")
    if jobs == -1:
        return 0
    return count("n_jobs", jobs) if jobs > 0 else max(_cores() + 1 + jobs, 1)
