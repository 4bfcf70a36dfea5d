"""The whitener."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike, DTypeLike
from sklearn.base import ClassNamePrefixFeaturesOutMixin, OneToOneFeatureMixin, TransformerMixin
from sklearn.utils import Tags
from sklearn.utils.metaestimators import available_if
from sklearn.utils.validation import check_is_fitted

from . import _arguments as arguments
from . import _batches, _data, _labels, _native
from ._chunks import FittedInChunks, NeedsSeveralPasses
from ._ranks import Ranks, together
from ._types import FilePath, Floats, RandomState, Reals

Self = TypeVar("Self", bound="Whitener")
Method = TypeVar("Method", bound=Callable[..., Any])


def _needs_zca(method: Method) -> Method:
    """Hide the method without `zca`, since pipelines and searches ask whether it is there."""

    def has_zca(whitener: "Whitener") -> bool:
        if not whitener.zca:
            raise AttributeError(f"{method.__name__} needs Whitener(zca=True)")
        return True

    return cast(Method, available_if(has_zca)(method))


class Whitener(ClassNamePrefixFeaturesOutMixin, TransformerMixin, FittedInChunks):
    """Whitening onto K directions, corrected for the distortion of sampling.

    By default it is the signal that is scaled to unit variance, so that the means of a mixture
    become orthogonal, and the noise comes on top of that. To give whole rows a variance of 1, in
    place of ``PCA(whiten=True)``, set `unit_variance`. To get all P columns back, white and
    unrotated, or Mahalanobis distances, set `zca`.

    Parameters
    ----------
    n_components : int, float or None, default=None
        K. A float between 0 and 1 keeps the fewest directions that hold that share of the variance
        of fresh rows, and implies `unit_variance`. None keeps the directions that stand out from
        the noise, or with `unit_variance` all that the rows span. With `zca`, K counts those with
        a variance of their own, and None suits most data.
    unit_variance : bool, default=False
        Whether to give fresh rows a variance of 1 in each direction, whatever their covariance.
        This also centres.
    zca : bool, default=False
        Whether to whiten all P columns. This implies `unit_variance`, and works with fewer rows
        than columns. It gives `mahalanobis`, `score_samples` and `score`.
    dtype : {"float64", "float32"}, default="float64"
        The type that `transform`, `fit_transform` and `inverse_transform` return.
    center : bool, default=False
        Whether to subtract the column means.
    corrected : bool, default=True
        False gives standard whitening.
    noise : {"auto", "spherical", "scaled"}, default="auto"
        "scaled" weighs each row and column by its noise, and "auto" does so if they differ in it.
        For any other noise use `unit_variance`, which needs no model.
    noise_variance : float or None, default=None
        The variance of the noise in each column, if known. Not with `standardize`.
    standardize : bool, default=False
        Whether to scale the columns to equal noise first.
    counts : bool, default=False
        Whether the data is counts, whose rows differ in depth. The fit then works on the square
        roots of each row's shares, and `inverse_transform` returns those.
        Fresh rows are raw counts, like the training rows.
    missing : {"error", "fill"}, default="error"
        "fill" predicts NaNs from the leading directions, in fresh rows too.
    missing_value : float or None, default=None
        A value that stands for a missing cell, such as 9 or -9999. It implies "fill".
    level : float, default=0.01
        The chance that pure noise passes for a spike.
    max_components : int or None, default=None
        Where the search for K stops. None is 512, or with `unit_variance` no bound.
    solver : {"auto", "dense", "lanczos"}, default="auto"
        The route to the leading eigenpairs.
    eigen_tolerance : float or None, default=None
        The relative residual at which Lanczos stops. None stops at the sampling error.
    random_state : int, RandomState, Generator or None, default=0
        An integer is the seed of Rust and the command line. None draws one from `numpy.random`.
    n_jobs : int or None, default=None
        The threads of every method: -1 for all cores, -2 for all but one. None is all of them, or
        ``OMP_NUM_THREADS`` if that is set, as it is in joblib's workers.
    verbose : int, default=0
        1 prints each stage of a fit, and 2 each step.

    Attributes
    ----------
    n_components_ : int
    matrix_ : ndarray of shape (K, P), or with `zca` (P, P)
        `transform` gives ``(X - offsets_) @ matrix_.T``. Without `unit_variance`, the row of a
        spike that is not visible is 0. With `zca` it is formed anew each time it is asked for.
    directions_ : ndarray of shape (K, P)
        The leading eigenvectors, for columns that have been divided by `column_scales_`.
    offsets_ : ndarray of shape (P,)
    components_, mean_ : ndarray
        `directions_` and, if the rows were centred, `column_means_`, under the names of ``PCA``.
    explained_variance_, explained_variance_ratio_ : ndarray of shape (K,)
        With `unit_variance`, the variance that is divided out along each direction, and its share
        of the variance in all directions.
    warnings_ : list of FitWarning
        Reasons to doubt the fit, which `fit` also issues.
    spikes_ : list of Spike
        One for each direction.
    sample_variances_ : ndarray of shape (K,)
        The training rows' variance along each direction, before whitening.
    fresh_variances_ : ndarray of shape (K,) or None
        With `unit_variance`, the same as estimated for fresh rows.
    remainder_variance_ : float or None
        With `zca`, the variance of fresh rows in every other direction.
    noise_variance_ : float
    whitened_noise_variances_ : ndarray of shape (K,), or with `zca` (P,)
        What the noise adds to the variance of each whitened column.
    column_means_ : ndarray of shape (P,) or None
        None after `fit_covariance`.
    column_scales_ : ndarray of shape (P,)
        What each column was divided by, and 0 if it is constant.
    constant_columns_ : ndarray of int
    counts_ : bool
        Whether the data was read as counts.
    depth_ : float or None
        For whole counts, the total to which every row is corrected.
    batches_, batch_offsets_, batch_variance_share_ : ndarray, ndarray of shape (B, P), float
        The batches, what is subtracted from the rows of each, and its share of the variance. None
        if `fit` had no `batches`.
    converged_ : bool
    solver_ : str
    n_samples_, n_features_in_ : int
    feature_names_in_ : ndarray of shape (P,)
        Only if the columns were named by strings.

    Examples
    --------
    >>> from rmtwhiten import Simulator, Whitener
    >>> X, _ = Simulator([1, 1], 300, snr=10).sample(600)
    >>> Whitener().fit_transform(X).shape
    (600, 2)
    """

    matrix_: Floats
    offsets_: Floats
    sample_variances_: Floats
    fresh_variances_: Floats | None
    remainder_variance_: float | None
    whitened_noise_variances_: Floats
    _model: _native.Whitening

    def __init__(
        self,
        n_components: float | None = None,
        *,
        unit_variance: bool = False,
        zca: bool = False,
        dtype: DTypeLike = "float64",
        center: bool = False,
        corrected: bool = True,
        noise: str = "auto",
        noise_variance: float | None = None,
        standardize: bool = False,
        counts: bool = False,
        missing: str = "error",
        missing_value: float | None = None,
        level: float = 0.01,
        max_components: int | None = None,
        solver: str = "auto",
        eigen_tolerance: float | None = None,
        random_state: RandomState = 0,
        n_jobs: int | None = None,
        verbose: int = 0,
    ) -> None:
        self.n_components = n_components
        self.unit_variance = unit_variance
        self.zca = zca
        self.dtype = dtype
        self.center = center
        self.corrected = corrected
        self.noise = noise
        self.noise_variance = noise_variance
        self.standardize = standardize
        self.counts = counts
        self.missing = missing
        self.missing_value = missing_value
        self.level = level
        self.max_components = max_components
        self.solver = solver
        self.eigen_tolerance = eigen_tolerance
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.verbose = verbose

    def fit(self: Self, X: ArrayLike, y: Any = None, batches: ArrayLike | None = None) -> Self:
        """Fit to the N×P data `X`, which is not copied if it is an array or a CSR matrix.

        `batches` is as for `SphericalGmm`, and needs `center` or `unit_variance`. `y` is ignored.
        """
        self._fit(X, batches)
        return self

    def fit_transform(self, X: ArrayLike, y: Any = None, batches: ArrayLike | None = None) -> Reals:
        """Fit, and return the training rows' debiased scores, N×K, or N×P with `zca`.

        Rows that helped to estimate a direction score too high on it. These scores are
        rescaled to compare with those of fresh rows, so they differ from ``fit(X).transform(X)``,
        and ``inverse_transform(fit_transform(X))`` is not the projection of `X`. For that, call
        ``inverse_transform(transform(X))``.
        """
        return self._fit(X, batches)

    def fit_distributed(
        self: Self, X: ArrayLike, comm: Any, batches: ArrayLike | None = None
    ) -> Self:
        """Fit to rows that are spread over ranks, as `SphericalGmm.fit_distributed` does."""
        self.fit_transform_distributed(X, comm, batches)
        return self

    def fit_transform_distributed(
        self, X: ArrayLike, comm: Any, batches: ArrayLike | None = None
    ) -> Reals:
        """Call `fit_distributed`, and return this rank's rows of what `fit_transform` returns."""
        with together(comm) as ranks:
            return self._fit(X, batches, least_rows=0, ranks=ranks)

    def fit_covariance(self: Self, covariance: ArrayLike, n_samples: int) -> Self:
        """Fit to the P×P covariance of `n_samples` rows.

        That is XᵀX/N, or with `center` the centred products over N − 1. The result knows no
        means, so centre rows yourself before you transform them. Not with `unit_variance`.
        """
        self._fit(covariance, least_rows=1, n_samples=arguments.count("n_samples", n_samples))
        return self

    def transform(self, X: ArrayLike, batches: ArrayLike | None = None) -> Reals:
        """Whiten fresh rows: n×K, or n×P with `zca`. For the training rows use `fit_transform`."""
        data = self._fresh_data(X, batches)
        whitened = np.empty((data.shape[0], self._n_features_out), self._precision())
        self._model.transform(data, whitened)
        return whitened

    def inverse_transform(self, X: ArrayLike) -> Reals:
        """Return the points within the K directions that transform to the whitened rows `X`.

        ``inverse_transform(transform(X))`` is the projection of `X`, and with `zca` it is `X`.
        ``inverse_transform(fit_transform(X))`` is not, since those scores are debiased.
        """
        check_is_fitted(self)
        whitened = _data.matrix("X", X)
        self._share_among_threads(len(whitened))
        points = np.empty((len(whitened), self.n_features_in_), self._precision())
        self._model.inverse_transform(whitened, points)
        return points

    @_needs_zca
    def mahalanobis(self, X: ArrayLike, batches: ArrayLike | None = None) -> Floats:
        """Return the squared Mahalanobis distance of each fresh row from the mean. Needs `zca`."""
        data = self._fresh_data(X, batches)
        return self._model.mahalanobis(data)

    @_needs_zca
    def score_samples(self, X: ArrayLike, batches: ArrayLike | None = None) -> Floats:
        """Return each row's Gaussian log density, over the columns that varied. Needs `zca`."""
        data = self._fresh_data(X, batches)
        return self._model.log_likelihoods(data)

    @_needs_zca
    def score(self, X: ArrayLike, y: Any = None, batches: ArrayLike | None = None) -> float:
        """Return the mean of `score_samples`, as `sklearn.covariance` does. `y` is ignored."""
        return float(self.score_samples(X, batches).mean())

    def get_feature_names_out(self, input_features: ArrayLike | None = None) -> Any:
        """Name the whitened columns whitener0, whitener1, …, or with `zca` as the data's."""
        check_is_fitted(self)
        namer = OneToOneFeatureMixin if self._model.is_zca() else ClassNamePrefixFeaturesOutMixin
        return namer.get_feature_names_out(self, input_features)

    @classmethod
    def load(cls: type[Self], path: FilePath) -> Self:
        """Read a whitener that Python, Rust, C or the command line saved.

        Of the settings, `n_components`, `unit_variance`, `zca`, `center` and `corrected` are
        restored.
        """
        model, results = _native.load_whitener(path)
        whitener = cls(results["n_components"], **model.settings())
        whitener._take(model, results)
        return whitener

    @property
    def directions_(self) -> Floats:
        check_is_fitted(self)
        return self._model.directions()

    @property
    def _n_features_out(self) -> int:
        return self._model.n_outputs()

    def __getattr__(self, name: str) -> Any:
        # Only what is not stored comes here, so `dir` and a notebook's display form none of it.
        if name == "partial_fit":
            raise NeedsSeveralPasses(self._setting_of_several_passes())
        is_public = name.endswith("_") and not name.startswith("_")
        is_result = name == "_model" or is_public and not name.endswith("_in_")
        if is_result and "_chunks" in vars(self) and "_model" not in vars(self):
            self._fit_chunks()
            return getattr(self, name)
        found = self._derived(name) if is_result and "_model" in vars(self) else None
        if found is None:
            raise AttributeError(f"this Whitener has no attribute {name!r}")
        return found

    def _derived(self, name: str) -> Floats | None:
        settings = self._model.settings()
        if name == "matrix_":
            return self._model.matrix()
        if name == "components_":
            return self.directions_
        if name == "mean_" and settings["center"]:
            return self.column_means_
        if name == "explained_variance_" and settings["unit_variance"]:
            return self.fresh_variances_ if settings["corrected"] else self.sample_variances_
        return self._model.variance_shares() if name == "explained_variance_ratio_" else None

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        with suppress(TypeError, ValueError):  # `fit` reports it.
            tags.transformer_tags.preserves_dtype = [self._precision().name]
        return tags

    def __setstate__(self, state: dict[str, Any]) -> None:
        # A fitted pickle of release 0.1.0 lacks this.
        super().__setstate__({"remainder_variance_": None} | state if "_model" in state else state)

    def _count(self) -> float | None:
        k = self.n_components
        return None if isinstance(k, float | np.floating) and 0 < k < 1 else k

    def _settings(self) -> dict[str, Any]:
        known, k = self.noise_variance, self.n_components
        self._precision()
        return super()._settings() | {
            "unit_variance": arguments.flag("unit_variance", self.unit_variance),
            "zca": arguments.flag("zca", self.zca),
            "center": arguments.flag("center", self.center),
            "corrected": arguments.flag("corrected", self.corrected),
            "noise_variance": None if known is None else arguments.number("noise_variance", known),
            "variance_share": k if self._count() is None else None,
        }

    def _precision(self) -> np.dtype[Any]:
        return arguments.precision("dtype", self.dtype)

    def _fit(
        self,
        X: ArrayLike,
        batches: ArrayLike | None = None,
        least_rows: int = 2,
        n_samples: int | None = None,
        ranks: Ranks | None = None,
    ) -> Reals:
        settings = self._settings()
        conversion = _data.TO_DATA if n_samples is None else _data.TO_FLOATS
        data, names = self._training_data(X, least_rows, conversion)
        of_rows = _batches.checked(batches, X)
        _labels.agree([of_rows], ranks)
        rows, of_batches = _batches.for_training(data, of_rows)
        model, results, scores = _native.fit_whitener(
            rows, names, settings | of_batches, n_samples, ranks
        )
        self.__dict__.pop("_chunks", None)
        self._take(model, results)
        self._warn()
        return scores.astype(self._precision(), copy=False)

    def _take(self, model: _native.Whitening, results: dict[str, Any]) -> None:
        self._model = model
        self.__dict__.pop("matrix_", None)
        if not model.is_zca():
            results["matrix"] = model.matrix()
        self._adopt(results)
