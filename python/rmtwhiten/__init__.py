"""Whitening and Gaussian mixtures for data with about as many columns as rows, or more.

There the sample covariance is distorted: ordinary whitening is biased, and EM overfits. Random
matrix theory predicts the distortion, and this package undoes it.

`SphericalGmm` finds groups, `GmmClassifier` classifies, `Whitener` whitens, and `SpikeTest` tells
whether there is any structure.
They are scikit-learn estimators. N counts rows, P columns and K components.
Fresh rows are rows that took no part in the fit.
"""

# Pickles name the classes by these modules, so none may be renamed.
from . import _native
from ._classifier import GmmClassifier
from ._mixture import SphericalGmm
from ._plots import plot_scores, plot_spectrum
from ._records import BayesLimit, Candidate, FitWarning, MarchenkoPastur, Spike
from ._simulator import Simulator
from ._spectrum import SpikeTest
from ._whitener import Whitener

__version__: str = _native.VERSION

__all__ = [
    "BayesLimit",
    "Candidate",
    "FitWarning",
    "GmmClassifier",
    "MarchenkoPastur",
    "Simulator",
    "SphericalGmm",
    "Spike",
    "SpikeTest",
    "Whitener",
    "plot_scores",
    "plot_spectrum",
]
