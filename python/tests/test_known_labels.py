"""Known labels, and rows of no known class."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from scipy.sparse import csr_array

from rmtwhiten import Simulator, SphericalGmm

X, TRUTH = Simulator([2, 3, 5], 60, snr=60).sample(400)
NAMES = np.array(["wren", "tit", "crow"])[TRUTH]
IS_KNOWN = np.arange(400) < 30


@pytest.mark.parametrize(
    ("known", "classes", "expected"),
    [
        (np.where(IS_KNOWN, 10 * TRUTH, -1), [0, 10, 20], 10 * TRUTH),
        (np.where(IS_KNOWN, TRUTH, np.nan), [0, 1, 2], TRUTH),
        (list(np.where(IS_KNOWN, NAMES, None)), ["crow", "tit", "wren"], NAMES),
        (
            pd.Series(NAMES).where(IS_KNOWN).astype(pd.CategoricalDtype(["tit", "wren", "crow"])),
            ["tit", "wren", "crow"],
            NAMES,
        ),
    ],
)
def test_classes_are_kept_also_in_a_file(known, classes, expected, tmp_path):
    model = SphericalGmm()
    labels = model.fit_predict(csr_array(X), known_labels=known)
    assert model.classes_.tolist() == classes
    assert_array_equal(model.classes_[labels], expected)
    model.save(tmp_path / "model.json")
    assert SphericalGmm.load(tmp_path / "model.json").classes_.tolist() == classes


def test_y_is_ignored():
    assert SphericalGmm().fit(X, np.arange(400) % 2).n_components_ == 3


def test_a_new_class_has_small_p_values():
    model = SphericalGmm(2).fit(X[TRUTH > 0])
    assert np.mean(model.novelty_p_values(X[TRUTH == 0]) < 0.01) > 0.95
