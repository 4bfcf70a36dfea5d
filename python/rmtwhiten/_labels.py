"""Classes and batches as users have them, in the form that Rust reads."""

from collections.abc import Sequence
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._ranks import Ranks


class Labels:
    """The classes or the batches of the rows of `X`, or none if `given` is None."""

    def __init__(self, name: str, given: ArrayLike | None, X: Any) -> None:
        self.name, self.are_given = name, given is not None
        self.of_rows = meanings(name, [] if given is None else given, X)
        self.categories = list(getattr(getattr(given, "dtype", None), "categories", []))
        # The distinct ones of all ranks, once `agree` has put them in order.
        self.distinct: list[Any] = []

    def names(self) -> list[str]:
        return [str(each) for each in self.distinct]

    def places(self) -> list[int]:
        """Return each row's place among the distinct ones, or -1."""
        places = {each: place for place, each in enumerate(self.distinct)}
        return [places.get(each, -1) for each in self.of_rows]


def agree(kinds: list[Labels], ranks: Ranks | None) -> None:
    """Find the distinct labels of each of the `kinds` on all ranks, in one exchange."""
    own = {kind.name: (set(kind.of_rows) - {None}, kind.categories) for kind in kinds}
    shared = ranks.share(own) if ranks else [own]
    for kind in kinds:
        kind.distinct = _in_order(kind, [each[kind.name] for each in shared if kind.name in each])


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


def _in_order(kind: Labels, shared: list[tuple[set[Any], list[Any]]]) -> list[Any]:
    """Return the labels of all ranks: in the order of their categories if they agree, or sorted."""
    name, categories = kind.name, kind.categories
    found = {label for labels, _ in shared for label in labels}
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
