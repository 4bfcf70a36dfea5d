"""The mixture."""

from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import ClusterMixin
from sklearn.utils.validation import check_is_fitted

from . import _arguments as arguments
from . import _batches, _labels, _native
from ._estimator import Model
from ._ranks import Ranks, together
from ._records import Candidate
from ._types import FilePath, Floats, Indices, RandomState

Self = TypeVar("Self", bound="SphericalGmm")


class SphericalGmm(ClusterMixin, Model):
    """A mixture of K components, for data with about as many columns as rows, or more.

    The components are Gaussians with one noise variance if the data bears that out, and otherwise
    have a looser noise model. Any known classes come first, and the others by falling weight.

    Parameters
    ----------
    n_components : int or None, default=None
        K. None chooses it from the data.
    method : {"bayes", "moments", "learngmm", "learngmm-uncorrected"}, default="bayes"
        The estimator. "bayes" is the most accurate, and "learngmm" is the paper's.
    noise : {"auto", "spherical", "scaled", "structured"}, default="auto"
        The noise model of "bayes": one variance, a level for each row and column, or anything
        else, such as correlated columns. "auto" takes the first that fits.
    starts : int, default=4
        The k-means++ starts of "bayes". Structured noise needs none.
    standardize : bool, default=False
        Whether to scale the columns to equal noise first.
    counts : bool or "auto", default="auto"
        Whether the data is counts, whose rows differ in their total, or depth. The fit then works
        on the square roots of each row's shares, which are also the units of `means_`. Fresh rows
        are raw counts too. "auto" says yes to whole numbers whose rows differ widely in depth.
    missing : {"error", "fill"}, default="error"
        "fill" predicts NaNs from the leading directions, in fresh rows too.
    missing_value : float or None, default=None
        A value that stands for a missing cell, such as 9 or -9999. It implies "fill".
    level : float, default=0.01
        The chance that pure noise passes for a spike.
    max_components : int or None, default=None
        Where the search for K stops. None goes as far as the data bears out, up to 512.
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
    weights_ : ndarray of shape (K,)
    means_ : ndarray of shape (K, P)
    column_contrasts_ : ndarray of shape (K, P)
        Each component's mean less that of the other rows, over each column's standard deviation
        within the components. The largest tell the component apart.
    labels_ : ndarray of shape (N,)
        The training rows' components. Unlike `predict` on the same rows, they allow for each
        row's own pull on the means.
    classes_ : ndarray or None
        The classes of `known_labels`, sorted or in the order of a categorical. Component c is
        ``classes_[c]``.
    memberships_ : ndarray of shape (N, K)
        The probabilities behind the labels.
    warnings_ : list of FitWarning
        Reasons to doubt the fit, which `fit` also issues.
    noise_model_ : str
        The one that was used.
    noise_reason_ : str or None
        Why "auto" passed over a simpler noise model, such as "leftover_spike" (K may be too
        small) or "unequal_rows". None if the noise is spherical, or was stated.
    expected_mislabelled_share_ : float
        The share of wrong labels that the model expects. Trust it only with no warning. Under
        structured noise it is a rough guide.
    agreement_ : float or None
        Under structured noise, the labels' mean adjusted Rand index with the cuts of the trees.
    candidates_ : list of Candidate
        The evidence for each K, if that was chosen under structured noise.
    outliers_ : ndarray of int
        The numbers of the training rows that lie far from every component.
    noise_variance_ : float
        An entry's variance is this times its row's level and its column's.
    row_noise_levels_, column_noise_levels_, component_noise_levels_ : ndarray
        Of shapes (N,), (P,) and (K,). All are 1 under spherical noise.
    spikes_ : list of Spike
        The leading eigenvalues that the fit used.
    column_means_, column_scales_ : ndarray of shape (P,)
        A column's scale is 1 unless standardized, and 0 if it is constant.
    constant_columns_ : ndarray of int
    counts_ : bool
        Whether the data was read as counts.
    depth_ : float or None
        For whole counts, the total to which every row is corrected.
    batches_, batch_offsets_, batch_variance_share_ : ndarray, ndarray of shape (B, P), float
        The batches, what is subtracted from the rows of each, and its share of the variance. None
        if `fit` had no `batches`.
    converged_ : bool
    method_, solver_ : str
    n_samples_, n_features_in_ : int
    feature_names_in_ : ndarray of shape (P,)
        Only if the columns were named by strings.

    Examples
    --------
    >>> from rmtwhiten import Simulator, SphericalGmm
    >>> X, _ = Simulator([5, 3, 2], 400, snr=30).sample(500)
    >>> SphericalGmm().fit(X).means_.shape
    (3, 400)
    """

    method_: str
    noise_model_: str
    noise_reason_: str | None
    weights_: Floats
    means_: Floats
    labels_: Indices
    classes_: NDArray[Any] | None
    memberships_: Floats
    expected_mislabelled_share_: float
    row_noise_levels_: Floats
    column_noise_levels_: Floats
    component_noise_levels_: Floats
    outliers_: Indices
    agreement_: float | None
    candidates_: list[Candidate]
    _model: _native.Mixture

    def __init__(
        self,
        n_components: int | None = None,
        *,
        method: str = "bayes",
        noise: str = "auto",
        starts: int = 4,
        standardize: bool = False,
        counts: bool | str = "auto",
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
        self.method = method
        self.noise = noise
        self.starts = starts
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

    def fit(
        self: Self,
        X: ArrayLike,
        y: Any = None,
        known_labels: ArrayLike | None = None,
        batches: ArrayLike | None = None,
    ) -> Self:
        """Fit to the N×P data `X`, which is not copied if it is an array or a CSR matrix.

        `known_labels` has a class for each row, or -1, None or NaN where that is unknown. Classes
        are integers, strings or a pandas categorical. Known rows keep their class, and without
        `n_components` there is a component for each class. `y` is ignored.

        `batches` has each row's batch, such as its run or site, in the same forms. Each batch's
        offset is removed. Give the methods for fresh rows their `batches` too.
        """
        self._fit(X, known_labels, batches, None)
        return self

    def fit_distributed(
        self: Self,
        X: ArrayLike,
        comm: Any,
        known_labels: ArrayLike | None = None,
        batches: ArrayLike | None = None,
    ) -> Self:
        """Fit to rows that are spread over the ranks of the mpi4py communicator `comm`.

        Every rank calls this with its own rows, of which it may have none, and the same settings,
        `random_state` included. All or none give `known_labels`, and `batches`. All get the same
        model, with the `labels_` of their own rows. If one fails, the others raise `RuntimeError`.
        """
        with together(comm) as ranks:
            self._fit(X, known_labels, batches, ranks)
        return self

    def fit_predict(
        self,
        X: ArrayLike,
        y: Any = None,
        known_labels: ArrayLike | None = None,
        batches: ArrayLike | None = None,
    ) -> Indices:
        """Fit, and return `labels_`. They are better than `predict` on the training rows."""
        return self.fit(X, known_labels=known_labels, batches=batches).labels_

    def predict(self, X: ArrayLike, batches: ArrayLike | None = None) -> Indices:
        """Return the likeliest component of each fresh row."""
        data = self._fresh_data(X, batches)
        return self._model.predict(data)

    def predict_proba(self, X: ArrayLike, batches: ArrayLike | None = None) -> Floats:
        """Return the probability of each component for each fresh row, n×K."""
        data = self._fresh_data(X, batches)
        return self._model.predict_proba(data)

    def predict_outliers(self, X: ArrayLike, batches: ArrayLike | None = None) -> Indices:
        """Return the numbers of the fresh rows that lie far from every component."""
        data = self._fresh_data(X, batches)
        return self._model.predict_outliers(data)

    def novelty_p_values(self, X: ArrayLike, batches: ArrayLike | None = None) -> Floats:
        """Return, for each fresh row, the chance that a row like the training ones fits as badly.

        A small value marks a row of a kind that the fit never saw.
        """
        data = self._fresh_data(X, batches)
        return self._model.novelty_p_values(data)

    def discriminants(self, X: ArrayLike, batches: ArrayLike | None = None) -> Floats:
        """Return the rows along the at most K - 1 directions in which the components differ.

        The strongest comes first. `X` may be fresh rows or training rows, for `plot_scores`.
        """
        data = self._fresh_data(X, batches)
        return self._model.discriminants(data)

    def score_samples(self, X: ArrayLike, batches: ArrayLike | None = None) -> Floats:
        """Return the log of the density at each row, over the columns that were not constant."""
        data = self._fresh_data(X, batches)
        return self._model.log_likelihoods(data)

    def score(self, X: ArrayLike, y: Any = None, batches: ArrayLike | None = None) -> float:
        """Return the mean of `score_samples`. `y` is ignored."""
        return float(self.score_samples(X, batches).mean())

    def bic(self, X: ArrayLike, batches: ArrayLike | None = None) -> float:
        """Return the Bayesian information criterion on `X`; lower is better.

        Under spherical and scaled noise it counts K whole means, so with many columns it favours
        too few components. To choose K, leave `n_components` out.
        """
        data = self._fresh_data(X, batches)
        return self._model.bic(data)

    def sample(self, n_samples: int = 1) -> tuple[Floats, Indices]:
        """Draw rows by `random_state`, and return them with the component of each."""
        check_is_fitted(self)
        rows = arguments.count("n_samples", n_samples)
        return self._model.sample(rows, arguments.seed(self.random_state))

    @classmethod
    def load(cls: type[Self], path: FilePath) -> Self:
        """Read a mixture that Python, Rust, C or the command line saved.

        `labels_` and the other results for training rows are empty unless the file has them.
        Of the settings, `n_components`, `method`, `counts` and `missing` are restored.
        """
        model, results = _native.load_mixture(path)
        mixture = cls(results["n_components"], **model.settings())
        mixture._take(model, results)
        return mixture

    @property
    def column_contrasts_(self) -> Floats:
        check_is_fitted(self)
        return self._model.column_contrasts()

    def __setstate__(self, state: dict[str, Any]) -> None:
        # A fitted pickle of an earlier release lacks these.
        later = {"noise_reason_": None, "classes_": None} if "_model" in state else {}
        super().__setstate__(later | state)

    def _fit(
        self,
        X: ArrayLike,
        known_labels: ArrayLike | None,
        batches: ArrayLike | None,
        ranks: Ranks | None,
    ) -> None:
        known, of_rows = (
            _labels.Labels("known_labels", known_labels, X),
            _batches.checked(batches, X),
        )
        _labels.agree([known, of_rows], ranks)
        data, names = self._training_data(X, least_rows=2 if ranks is None else 0)
        rows, of_batches = _batches.for_training(data, of_rows)
        named = (known.names(), known.places()) if known.are_given else None
        settings = self._settings() | of_batches | {"known": named}
        self._take(*_native.fit_mixture(rows, names, settings, ranks))
        if known.are_given:
            self.classes_ = np.array(known.distinct)
        self._warn()

    def _counts(self) -> bool | None:
        if isinstance(self.counts, str) and self.counts == "auto":
            return None
        if not isinstance(self.counts, bool | np.bool_):
            raise TypeError(f'counts must be True, False or "auto", not {self.counts!r}')
        return bool(self.counts)

    def _settings(self) -> dict[str, Any]:
        return super()._settings() | {
            "method": arguments.word("method", self.method),
            "starts": arguments.count("starts", self.starts),
        }

    def _take(self, model: _native.Mixture, results: dict[str, Any]) -> None:
        results["candidates"] = [Candidate(*values) for values in results["candidates"]]
        count, names = results["classes"]
        results["classes"] = _labels.saved(range(count), names)
        self._model = model
        self._adopt(results)
