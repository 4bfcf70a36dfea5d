"""The batch of each row, in the form that Rust reads."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _labels
from ._ranks import Ranks
from ._types import Data, InBatches

UNSEEN = np.iinfo(np.uintp).max


def for_training(
    data: Data, batches: ArrayLike | None, X: Any, ranks: Ranks | None
) -> tuple[Data | InBatches, dict[str, list[str]]]:
    """Return the `data` of `X` with its batches, and the setting that names those of all ranks."""
    values = _checked([] if batches is None else batches, X)
    order = _labels.agreed_order("batches", set(values), batches, ranks)
    if batches is None:
        return data, {}
    numbers = {each: number for number, each in enumerate(order)}
    return _attached(data, values, numbers), {"batch_names": [str(each) for each in order]}


def for_fresh_rows(data: Data, batches: ArrayLike, X: Any, seen: dict[str, int]) -> InBatches:
    """Return the `data` of `X` with its batches, by the numbers of those that were `seen`."""
    return _attached(data, [str(each) for each in _checked(batches, X)], seen)


def _checked(batches: ArrayLike, X: Any) -> list[Any]:
    values = _labels.meanings("batches", batches, X)
    if None in values:
        row = values.index(None)
        raise ValueError(f"row {row} (counted from 0) has no batch; give it one, or drop it")
    return values


def _attached(data: Data, values: list[Any], numbers: dict[Any, int]) -> InBatches:
    return InBatches(data, np.array([numbers.get(each, UNSEEN) for each in values], np.uintp))
