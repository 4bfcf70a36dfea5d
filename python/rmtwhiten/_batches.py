"""The batch of each row, in the form that Rust reads."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._labels import Labels
from ._types import Data, InBatches

UNSEEN = np.iinfo(np.uintp).max


def checked(batches: ArrayLike | None, X: Any) -> Labels:
    labels = Labels("batches", batches, X)
    if None in labels.of_rows:
        row = labels.of_rows.index(None)
        raise ValueError(f"row {row} (counted from 0) has no batch; give it one, or drop it")
    return labels


def for_training(data: Data, batches: Labels) -> tuple[Data | InBatches, dict[str, list[str]]]:
    """Return the `data` with its `batches`, and the setting that names those."""
    if not batches.are_given:
        return data, {}
    return InBatches(data, np.array(batches.places(), np.uintp)), {"batch_names": batches.names()}


def for_fresh_rows(data: Data, batches: ArrayLike, X: Any, seen: dict[str, int]) -> InBatches:
    """Return the `data` of `X` with its batches, by the numbers of those that were `seen`."""
    numbers = [seen.get(str(each), UNSEEN) for each in checked(batches, X).of_rows]
    return InBatches(data, np.array(numbers, np.uintp))
