"""The part of the whitener that takes rows a chunk at a time."""

import copy
import warnings
from abc import abstractmethod
from typing import Any, TypeVar

from numpy.typing import ArrayLike
from sklearn.exceptions import NotFittedError
from sklearn.utils.metaestimators import available_if
from sklearn.utils.validation import validate_data

from . import _data, _native
from ._estimator import Model

Self = TypeVar("Self", bound="FittedInChunks")


class NeedsSeveralPasses(AttributeError, ValueError):
    """A refused setting. To scikit-learn it also says that there is no `partial_fit`."""

    def __str__(self) -> str:
        return f"partial_fit cannot take {self.args[0]}, which needs several passes"


class FittedInChunks(Model):
    """Keeps the sums of the chunks, and drops any fit that a new chunk outdates."""

    _chunks: _native.Chunks

    @available_if(lambda self: self._setting_of_several_passes() is None)  # type: ignore[untyped-decorator]
    def partial_fit(self: Self, X: ArrayLike, y: Any = None, batches: None = None) -> Self:
        """Add a chunk of rows. The fit to all chunks is made when it is next needed.

        The whitener keeps a P×P matrix and a few thousand of the rows, also in its pickle.
        A chunk that is refused changes nothing. `y` is ignored.
        """
        if batches is not None:
            raise NeedsSeveralPasses("batches")
        scratch, data = self, X
        if "n_features_in_" not in vars(self) or not self._is_plain_array(X):
            scratch, is_first = self._stand_in(), "n_features_in_" not in vars(self)
            data = validate_data(scratch, _data.screened("X", X), reset=is_first, **_data.TO_DATA)
        if "_model" in vars(self) and "_chunks" not in vars(self):
            message = "partial_fit starts afresh, since fit keeps no sums of its rows"
            warnings.warn(message, UserWarning, stacklevel=2)
        # Threads that add their first chunks at once must get the same sums.
        chunks = self.__dict__.setdefault("_chunks", _native.Chunks())
        try:
            chunks.add(_data.readable(data), self._settings())
        except BaseException:
            if not chunks.n_samples():
                self.__dict__.pop("_chunks", None)
            raise
        self._await_fit(chunks, scratch)
        return self

    def __copy__(self: Self) -> Self:
        twin = self._stand_in()
        if "_chunks" in vars(self):
            twin._chunks = copy.copy(self._chunks)
        return twin

    def merge(self: Self, other: "FittedInChunks") -> Self:
        """Add the rows that `other` has seen in `partial_fit`, and return this whitener."""
        if not isinstance(other, FittedInChunks):
            raise TypeError(f"other must be a Whitener, not a {type(other).__name__}")
        own, theirs = vars(self), vars(other)
        if any("_model" in each and "_chunks" not in each for each in (own, theirs)):
            raise ValueError("only whiteners that were fitted by partial_fit can be merged")
        if "_chunks" in theirs:
            names = [list(each.get("feature_names_in_", [])) for each in (own, theirs)]
            if "_chunks" in own and names[0] != names[1]:
                raise ValueError("the whiteners' columns differ in their names or their order")
            chunks = own.get("_chunks") or _native.Chunks()
            chunks.merge(other._chunks)
            self._await_fit(chunks, other)
        return self

    def _setting_of_several_passes(self) -> str | None:
        if self._fills():
            return 'missing="fill"'
        return 'noise="scaled"' if self.noise == "scaled" else None

    def _await_fit(self, chunks: _native.Chunks, described: "FittedInChunks") -> None:
        """Drop the results of the last fit, and take the columns of `described`."""
        columns = {
            key: value for key, value in vars(described).copy().items() if key.endswith("_in_")
        }
        for name in vars(self).copy().keys() - columns:
            if name.endswith("_") or name == "_model":
                self.__dict__.pop(name, None)
        self.__dict__.update(columns, _chunks=chunks)

    def _fit_chunks(self) -> None:
        names = vars(self).get("feature_names_in_")
        names = None if names is None else list(names)
        try:
            found = _native.fit_whitener(self._chunks, names, self._settings(), None, None)
        except ValueError as error:
            raise NotFittedError(f"the chunks so far cannot be fitted: {error}") from error
        self._take(*found[:2])
        self._warn()

    @abstractmethod
    def _take(self, model: _native.Whitening, results: dict[str, Any]) -> None:
        """Adopt a fit."""
