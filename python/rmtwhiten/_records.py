"""The small values that results are made of."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._types import Floats


class FitWarning(UserWarning):
    """A reason to doubt a fit. The message starts with the kind, and gives the remedy.

    To silence one kind, use ``warnings.filterwarnings("ignore", "few_spikes", FitWarning)``.
    """

    @property
    def kind(self) -> str:
        """The word for it in Rust, C and JSON too, such as ``"few_spikes"``."""
        return str(self).partition(":")[0]


@dataclass(frozen=True)
class Spike:
    """A sample eigenvalue, with the signal that it stands for.

    Attributes
    ----------
    eigenvalue : float
        The sample eigenvalue.
    strength : float
        The signal's variance along its direction, over the noise variance.
    inflation : float
        The sample eigenvalue over the true one.
    overlap : float
        The squared cosine between the sample eigenvector and the true one.
    is_visible : bool
        Whether it lies above the edge of the noise. If not, `strength` is an upper bound.
    """

    eigenvalue: float
    strength: float
    inflation: float
    overlap: float
    is_visible: bool


@dataclass(frozen=True)
class Candidate:
    """One number of components that a search under structured noise tried.

    Attributes
    ----------
    n_components : int
    gain : float
        The mean log-likelihood of a held-out row, less that under one component.
    standard_error : float
        That of the gain, over the rows.
    is_runner_up : bool
        Whether it scored nearly as well as the chosen one, and is not the model's own K.
    modularity : float or None
        The share of the links between nearest neighbours that lie within its groups, less that of
        chance. None in a model from release 0.1.1 or earlier.
    stability : float or None
        The mean adjusted Rand index between the cuts of all the trees at this K. None likewise.
    is_chosen : bool
        Whether the search chose it. Splits and merges may then have changed K.
    """

    n_components: int
    gain: float
    standard_error: float
    is_runner_up: bool
    modularity: float | None = None
    stability: float | None = None
    is_chosen: bool = False


@dataclass(frozen=True)
class BayesLimit:
    """The least errors that any estimator can have, for large N and P, to about two digits.

    Attributes
    ----------
    mean_error : float
        The squared distance from an estimated mean to the true one, averaged over components.
    mislabelled_share : float
        The share of rows that get the wrong label.
    """

    mean_error: float
    mislabelled_share: float


@dataclass(frozen=True)
class MarchenkoPastur:
    """The law of a sample covariance's eigenvalues when the data is spherical noise.

    Attributes
    ----------
    noise_variance : float
    ratio : float
        Columns over rows.
    lower_edge, upper_edge : float
        The ends of the range that holds all eigenvalues but the zeros.
    mass_at_zero : float
        The share of eigenvalues that are 0, as some are with more columns than rows.
    """

    noise_variance: float
    ratio: float
    lower_edge: float
    upper_edge: float
    mass_at_zero: float

    def density(self, eigenvalues: ArrayLike) -> Floats:
        """Return the density at each value. Its integral and `mass_at_zero` add up to 1."""
        values = np.asarray(eigenvalues, dtype=np.float64)
        densities = _native.noise_density(self.noise_variance, self.ratio, values.flatten())
        return densities.reshape(values.shape)
