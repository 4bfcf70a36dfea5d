"""Writes second-release.pickle. Run it only with release 0.1.0 of the package installed.

The pickle is a list of (estimator, training rows, fresh rows, each method's result on those).
"""

import pickle
from pathlib import Path

import numpy as np

import rmtwhiten
from rmtwhiten import Simulator, SphericalGmm, SpikeTest, Whitener

assert rmtwhiten.__version__ == "0.1.0"
X, fresh = np.split(Simulator([2, 1], 12, snr=40).sample(84)[0], [80])
X[:, 5] = fresh[:, 5] = 1
METHODS = {
    SphericalGmm: ["predict", "predict_proba", "predict_outliers", "score_samples"],
    Whitener: ["transform"],
    SpikeTest: [],
}
estimators = [
    SphericalGmm(2),
    SphericalGmm(2, noise="scaled", standardize=True),
    SphericalGmm(noise="structured", max_components=4),
    Whitener(2),
    Whitener(3, unit_variance=True),
    SpikeTest(level=0.05),
]
cases = [
    (each.fit(X), X, fresh, {name: getattr(each, name)(fresh) for name in METHODS[type(each)]})
    for each in estimators
]
Path(__file__).with_name("second-release.pickle").write_bytes(pickle.dumps(cases, 4))
