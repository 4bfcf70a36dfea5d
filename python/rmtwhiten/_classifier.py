"""The mixture as a classifier."""

from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.metrics import accuracy_score
from sklearn.utils import Tags, column_or_1d
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted

from ._mixture import SphericalGmm
from ._types import Floats, RandomState

Self = TypeVar("Self", bound="GmmClassifier")


class GmmClassifier(ClassifierMixin, BaseEstimator):
    """A classifier with one mixture component for each class, which also uses unlabelled rows.

    It needs no tuning when there are more columns than rows.

    Parameters
    ----------
    noise, standardize, counts, missing, missing_value, random_state, n_jobs, verbose
        As for `SphericalGmm`.

    Attributes
    ----------
    classes_ : ndarray of shape (K,)
    transduction_ : ndarray of shape (N,)
        The class of each training row, unlabelled ones included.
    mixture_ : SphericalGmm
        The fit, with its means, warnings and `novelty_p_values`.
    batches_, batch_offsets_
        As for `SphericalGmm`, whose `batches` every method takes.
    n_features_in_ : int
    feature_names_in_ : ndarray of shape (P,)
        Only if the columns were named by strings.

    Examples
    --------
    >>> from rmtwhiten import GmmClassifier, Simulator
    >>> X, y = Simulator([5, 3, 2], 400, snr=100).sample(500)
    >>> GmmClassifier().fit(X[:400], y[:400] + 1).score(X[400:], y[400:] + 1)
    1.0
    """

    classes_: NDArray[Any]
    transduction_: NDArray[Any]
    mixture_: SphericalGmm

    def __init__(
        self,
        *,
        noise: str = "auto",
        standardize: bool = False,
        counts: bool | str = "auto",
        missing: str = "error",
        missing_value: float | None = None,
        random_state: RandomState = 0,
        n_jobs: int | None = None,
        verbose: int = 0,
    ) -> None:
        self.noise = noise
        self.standardize = standardize
        self.counts = counts
        self.missing = missing
        self.missing_value = missing_value
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.verbose = verbose

    def fit(self: Self, X: ArrayLike, y: ArrayLike, batches: ArrayLike | None = None) -> Self:
        """Fit to the N×P data `X`. `y` has each row's class, or -1, None or NaN if unknown."""
        mixture = self._unfitted().fit(X, known_labels=_classes_of_rows(y), batches=batches)
        assert mixture.classes_ is not None
        self.mixture_, self.classes_ = mixture, mixture.classes_
        self.transduction_ = self.classes_[mixture.labels_]
        return self

    def predict(self, X: ArrayLike, batches: ArrayLike | None = None) -> NDArray[Any]:
        """Return the likeliest class of each fresh row."""
        components = self._fitted().predict(X, batches)
        return self.classes_[components]

    def predict_proba(self, X: ArrayLike, batches: ArrayLike | None = None) -> Floats:
        """Return the probability of each of `classes_` for each fresh row, n×K."""
        return self._fitted().predict_proba(X, batches)

    def predict_log_proba(self, X: ArrayLike, batches: ArrayLike | None = None) -> Floats:
        """Return the log of `predict_proba`, which is never under that of the least float."""
        logs: Floats = np.log(self.predict_proba(X, batches).clip(np.finfo(float).tiny))
        return logs

    def score(
        self,
        X: ArrayLike,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        batches: ArrayLike | None = None,
    ) -> float:
        """Return the share of the fresh rows that get their class `y`."""
        return float(accuracy_score(y, self.predict(X, batches), sample_weight=sample_weight))

    @property
    def batches_(self) -> NDArray[Any] | None:
        return self.mixture_.batches_

    @property
    def batch_offsets_(self) -> Floats | None:
        return self.mixture_.batch_offsets_

    @property
    def n_features_in_(self) -> int:
        return self.mixture_.n_features_in_

    @property
    def feature_names_in_(self) -> NDArray[np.object_]:
        return self.mixture_.feature_names_in_

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags = self._unfitted().__sklearn_tags__().input_tags
        return tags

    def _unfitted(self) -> SphericalGmm:
        return SphericalGmm(**self.get_params(deep=False))

    def _fitted(self) -> SphericalGmm:
        check_is_fitted(self)
        self.mixture_.n_jobs = self.n_jobs
        return self.mixture_


def _classes_of_rows(y: Any) -> ArrayLike:
    """Refuse what scikit-learn's classifiers refuse, in their words."""
    if y is None:
        raise ValueError("GmmClassifier requires y to be passed, but the target y is None")
    values = np.asarray(y)
    if values.dtype.kind in "fc":
        with np.errstate(invalid="ignore"):
            check_classification_targets(values[~np.isnan(values)])
    return y if values.ndim == 1 else column_or_1d(values, warn=True)  # type: ignore[no-any-return]
