"""Known labels as users have them, in the form that Rust reads."""

from collections.abc import Sequence
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._ranks import Ranks

Encoded = tuple[NDArray[Any], list[int]]


def encoded(labels: ArrayLike | None, X: Any, ranks: Ranks | None) -> Encoded | None:
    """Return the classes of all ranks, and the place of each row of `X` among them or -1."""
    values = meanings("known_labels", [] if labels is None else labels, X)
    order = agreed_order("known_labels", set(values) - {None}, labels, ranks)
    if labels is None:
        return None
    places = {each: place for place, each in enumerate(order)}
    return np.array(order), [places.get(value, -1) for value in values]


def meanings(name: str, labels: Any, X: Any) -> list[Any]:
    """Return the `labels` of the rows of `X`, with None for each that is unknown."""
    if hasattr(labels, "iloc") and hasattr(X, "iloc"):
        own, rows = labels.index, X.index
        if not own.equals(rows) and len(own) == len(rows) and own.isin(rows).all():
            raise ValueError(
                f"the index of {name} is that of X in another order; pass {name}.loc[X.index], "
                f"or {name}.to_numpy() if the order is right as it is"
            )
    values = labels if isinstance(labels, np.ndarray) else np.asarray(labels, dtype=object)
    if values.ndim != 1:
        raise ValueError(f"{name} must have one dimension, not {values.ndim}")
    entries = [None if type(v).__name__ == "NAType" or v != v else v for v in values.tolist()]
    meaning = {value: _meaning(name, value) for value in set(entries)}
    return [meaning[value] for value in entries]


def agreed_order(name: str, found: set[Any], labels: Any, ranks: Ranks | None) -> list[Any]:
    """Return what all ranks `found`: in the order of their categories if they agree, or sorted."""
    categories = list(getattr(getattr(labels, "dtype", None), "categories", []))
    shared = ranks.share((found, categories)) if ranks else [(found, categories)]
    found = found.union(*(each for each, _ in shared))
    if len({isinstance(each, str) for each in found}) > 1:
        raise TypeError(f"{name} mixes strings and numbers; mark unknown rows with None or -1")
    _native.require_unlike_labels(sorted(each for each in found if isinstance(each, str)))
    if found <= set(categories) and all(each == categories for _, each in shared):
        return [each for each in categories if each in found]
    return sorted(found)


def _meaning(name: str, value: Any) -> Any:
    """Return None for a row of unknown class."""
    if isinstance(value, str):
        return None if _native.is_unknown_label(value) else value
    if value is None or value == -1:
        return None
    if isinstance(value, bool | np.bool_):
        return bool(value)
    if isinstance(value, Real) and float(value).is_integer():
        return int(value) if isinstance(value, Integral) else int(float(value))
    raise TypeError(f"{name} must hold integers or strings, not {value!r}")


def saved(numbers: Sequence[int], names: list[str] | None) -> NDArray[Any] | None:
    """Return the classes or batches of a saved model, which keeps integers as their digits."""
    if names is None:
        return np.array(numbers) if numbers else None
    are_integers = all(n.removeprefix("-").isdecimal() and str(int(n)) == n for n in names)
    return np.array([int(name) for name in names] if are_integers else names)
