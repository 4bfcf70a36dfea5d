"""Batches, through every estimator."""

import pickle

import numpy as np
import pandas as pd
import pytest
import sklearn
from numpy.testing import assert_allclose
from sklearn.metrics import adjusted_rand_score
from sklearn.model_selection import cross_val_score

from rmtwhiten import FitWarning, GmmClassifier, Simulator, SphericalGmm, Whitener

CLEAN, TRUTH = Simulator([1, 1, 1], 80, snr=80).sample(450)
PLACES = np.arange(450) % 3
X = CLEAN + 0.3 * np.random.default_rng(0).standard_normal((3, 80))[PLACES]
SITES = np.array(["York", "Bern", "Oslo"])[PLACES]


@pytest.mark.parametrize("batches", [SITES, 10 * PLACES + 5, pd.Categorical(SITES)])
def test_a_model_keeps_its_batches(batches, tmp_path):
    model = SphericalGmm().fit(X, batches=batches)
    assert adjusted_rand_score(TRUTH, model.labels_) == 1
    assert list(model.batches_) == sorted(set(batches))
    assert model.batch_offsets_.shape == (3, 80)
    model.save(tmp_path / "m.json")
    for twin in SphericalGmm.load(tmp_path / "m.json"), pickle.loads(pickle.dumps(model)):
        assert list(twin.predict(X[1:3], batches=batches[1:3])) == list(model.labels_[1:3])


def test_the_offset_of_a_known_batch_is_removed_and_no_other():
    whitener = Whitener(5, unit_variance=True).fit(X, batches=SITES)
    by_hand = X - whitener.batch_offsets_[np.searchsorted(whitener.batches_, SITES)]
    with pytest.warns(FitWarning, match="unknown_batch"):
        expected = whitener.transform(by_hand, batches=["Rome"] * 450)
    assert_allclose(whitener.transform(X, batches=SITES), expected, atol=1e-9)


def test_filling_and_metadata_routing():
    holes = np.where(np.random.default_rng(1).random(X.shape) < 0.05, np.nan, X)
    with sklearn.config_context(enable_metadata_routing=True):
        model = GmmClassifier(missing="fill").set_fit_request(batches=True)
        model.set_score_request(batches=True)
        assert cross_val_score(model, holes, TRUTH, params={"batches": SITES}).min() == 1


def test_refusals():
    with pytest.raises(ValueError, match=r"row 1 .* no batch"):
        SphericalGmm().fit(X, batches=["a", None] * 225)
    with pytest.raises(ValueError, match="batches"):
        Whitener(center=True).partial_fit(X, batches=SITES)
