"""The spike test."""

from typing import Any, TypeVar

from numpy.typing import ArrayLike

from . import _arguments as arguments
from . import _data, _native
from ._estimator import Estimator
from ._records import MarchenkoPastur
from ._types import Floats

Self = TypeVar("Self", bound="SpikeTest")


class SpikeTest(Estimator):
    """Counts the eigenvalues that stand out from the noise, by the Tracy–Widom test.

    Parameters
    ----------
    center : bool, default=True
        Whether the covariance is that of centred rows, over N − 1. Otherwise it is XᵀX/N.
    noise : {"auto", "spherical", "scaled"}, default="auto"
        "auto" means spherical here, and warns if the rows or columns differ in noise. "scaled"
        first gives them all the same.
    standardize : bool, default=False
        Whether to scale the columns to equal noise first.
    counts : bool, default=False
        Whether the data is counts, whose rows differ in depth. The fit then works on the square
        roots of each row's shares.
    missing : {"error", "fill"}, default="error"
        "fill" predicts NaNs from the leading directions.
    missing_value : float or None, default=None
        A value that stands for a missing cell, such as 9 or -9999. It implies "fill".
    level : float, default=0.01
        The chance that pure noise passes for a spike.
    max_components : int, default=32
        The most components that the data may be found to have.
    n_jobs : int or None, default=None
        The threads of a fit: -1 for all cores, -2 for all but one. None is all of them, or
        ``OMP_NUM_THREADS`` if that is set, as it is in joblib's workers.
    verbose : int, default=0
        1 prints each stage of a fit, and 2 each step.

    Attributes
    ----------
    spikes_ : list of Spike
        The eigenvalues that pass. If the noise is as assumed, a mixture has at least as many
        components, and one more if the data was centred. Correlated columns give spikes too.
    eigenvalues_ : ndarray
        All that can differ from 0, largest first.
    threshold_ : float
        What the next eigenvalue would have to exceed to be a spike.
    law_ : MarchenkoPastur
        The law of the other eigenvalues, with the estimated noise variance.
    warnings_ : list of FitWarning
        Reasons to doubt the count, which `fit` also issues.
    n_features_in_ : int
    feature_names_in_ : ndarray of shape (P,)
        Only if the columns were named by strings.

    Examples
    --------
    >>> from rmtwhiten import Simulator, SpikeTest
    >>> X, _ = Simulator([1, 1, 1], 100, snr=10).sample(300)
    >>> len(SpikeTest().fit(X).spikes_)  # Three centred means span a plane.
    2
    """

    eigenvalues_: Floats
    threshold_: float
    law_: MarchenkoPastur

    def __init__(
        self,
        *,
        center: bool = True,
        noise: str = "auto",
        standardize: bool = False,
        counts: bool = False,
        missing: str = "error",
        missing_value: float | None = None,
        level: float = 0.01,
        max_components: int = 32,
        n_jobs: int | None = None,
        verbose: int = 0,
    ) -> None:
        self.center = center
        self.noise = noise
        self.standardize = standardize
        self.counts = counts
        self.missing = missing
        self.missing_value = missing_value
        self.level = level
        self.max_components = max_components
        self.n_jobs = n_jobs
        self.verbose = verbose

    def fit(self: Self, X: ArrayLike, y: Any = None) -> Self:
        """Test the N×P data `X`, through a dense matrix of side min(N, P). `y` is ignored."""
        center, settings = arguments.flag("center", self.center), self._settings()
        data, names = self._training_data(X)
        self._take(_native.test_rows(data, center, settings), data.shape[1], names)
        return self

    def fit_eigenvalues(
        self: Self, eigenvalues: ArrayLike, n_samples: int, n_features: int
    ) -> Self:
        """Test the eigenvalues, in any order, of the covariance of data of that shape.

        Those that the shape makes 0 may be left out.
        """
        center, settings = arguments.flag("center", self.center), self._settings()
        values = _data.vector("eigenvalues", eigenvalues)
        shape = arguments.count("n_samples", n_samples), arguments.count("n_features", n_features)
        self._take(_native.test_eigenvalues(values, shape, center, settings), shape[1], None)
        return self

    def _take(self, results: dict[str, Any], n_features: int, names: list[str] | None) -> None:
        law = MarchenkoPastur(*results["law"])
        self._adopt(results | {"law": law, "n_features_in": n_features, "feature_names_in": names})
        self._warn()
