"""Simulated mixtures, and what theory says of them."""

from numpy.typing import ArrayLike

from . import _arguments as arguments
from . import _data, _native
from ._records import BayesLimit
from ._types import Floats, Indices, RandomState


class Simulator:
    """A spherical Gaussian mixture with known parameters, to test with or to plan a study.

    Parameters
    ----------
    weights : array-like of shape (K,)
        They need not add up to 1.
    n_features : int, optional
        P, for means of unit length in random directions. Give this or `means`.
    means : array-like of shape (K, P), optional
    cosine : float, default=0.0
        The cosine between each two random means, from −1/(K − 1) to 1.
    snr : float, default=1.0
        Each column has noise of variance 1/`snr`.
    random_state : int, RandomState, Generator or None, default=0
        The seed of the means and the rows. Unless it is an integer, one is drawn here, once.

    Examples
    --------
    >>> from rmtwhiten import Simulator
    >>> simulator = Simulator([1, 1], 500, cosine=0.5, snr=3)
    >>> simulator.rows_for_visibility()
    889
    >>> round(simulator.bayes_limit(5000).mislabelled_share, 1)
    0.2
    """

    def __init__(
        self,
        weights: ArrayLike,
        n_features: int | None = None,
        *,
        means: ArrayLike | None = None,
        cosine: float = 0.0,
        snr: float = 1.0,
        random_state: RandomState = 0,
    ) -> None:
        if (n_features is None) == (means is None):
            raise TypeError("give either n_features or means")
        cosine = arguments.number("cosine", cosine)
        if means is not None and cosine != 0:
            raise ValueError("cosine is for random means; leave it out when you give the means")
        self._arguments = (
            _data.vector("weights", weights),
            arguments.count("n_features", n_features)
            if means is None
            else _data.doubles("means", means),
            cosine,
            arguments.number("snr", snr),
            arguments.seed(random_state),
        )
        # Rust checks the ranges only when it draws.
        self.sample(0)

    @property
    def means(self) -> Floats:
        """The true means, K×P."""
        return self._compiled().means()

    def sample(self, n_samples: int) -> tuple[Floats, Indices]:
        """Draw rows, and return them with the component of each.

        Every call starts with the same rows, so split one sample to get fresh ones.
        """
        return self._compiled().sample(arguments.count("n_samples", n_samples))

    def mean_error(self, means: ArrayLike) -> float:
        """Return the mean squared distance from a true mean to its match among `means`."""
        return self._compiled().mean_error(_data.doubles("means", means))

    def bayes_limit(self, n_samples: int, known_share: float = 0.0) -> BayesLimit:
        """Return the errors of the best possible estimator on that many rows.

        `known_share` is the share of them whose class is known. Wrong labels are counted among
        the others.
        """
        rows = arguments.count("n_samples", n_samples)
        share = arguments.number("known_share", known_share)
        return BayesLimit(*self._compiled().bayes_limit(rows, share))

    def rows_for_visibility(self) -> int:
        """Return the fewest rows with which all K spikes of the uncentred data are visible."""
        return self._compiled().rows_for_visibility()

    def rows_for_mean_error(self, target: float) -> int:
        """Return the rows, to within 1%, at which the Bayes limit's `mean_error` is `target`."""
        return self._compiled().rows_for_mean_error(arguments.number("target", target))

    def _compiled(self) -> _native.Simulator:
        # Made for each call, so that this object holds only what pickles.
        return _native.Simulator(*self._arguments)
