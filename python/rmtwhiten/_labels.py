"""Known labels as users have them, in the form that Rust reads."""

import numbers
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._ranks import Ranks

Encoded = tuple[NDArray[Any], list[int]]


def encoded(labels: ArrayLike | None, ranks: Ranks | None) -> Encoded | None:
    """Return the classes of all ranks, and each row's place among them or -1."""
    given: ArrayLike = [] if labels is None else labels
    values = given if isinstance(given, np.ndarray) else np.asarray(given, dtype=object)
    if values.ndim != 1:
        raise ValueError(f"known_labels must have one dimension, not {values.ndim}")
    entries = [_class_of(value) for value in values.tolist()]
    found = set(entries) - {None}
    found = ranks.share(found) if ranks else found
    if labels is None:
        return None
    if len({isinstance(each, str) for each in found}) > 1:
        raise TypeError("known_labels mixes strings and numbers; mark unknown rows with None or -1")
    categories = getattr(getattr(labels, "dtype", None), "categories", None)
    order = sorted(found) if categories is None else [c for c in categories if c in found]
    places = {name: place for place, name in enumerate(order)}
    return np.array(order), [places.get(entry, -1) for entry in entries]


def _class_of(value: Any) -> Any:
    """Return None for a row of unknown class."""
    if isinstance(value, str):
        # NumPy turns the marks for unknown into these in an array of strings.
        return None if value in ("", "-1", "nan") else value
    if value is None or type(value).__name__ == "NAType" or value != value or value == -1:
        return None
    if isinstance(value, bool | np.bool_):
        return bool(value)
    if isinstance(value, numbers.Real) and float(value).is_integer():
        return int(value) if isinstance(value, numbers.Integral) else int(float(value))
    raise TypeError(f"known_labels must hold integers or strings, not {value!r}")


def saved_classes(count: int, names: list[str] | None) -> NDArray[Any] | None:
    """Return the classes of a saved model, which keeps integers as their digits."""
    if names is None:
        return np.arange(count) if count else None
    are_integers = all(n.removeprefix("-").isdecimal() and str(int(n)) == n for n in names)
    return np.array([int(name) for name in names] if are_integers else names)
