"""The classifier, and labels as people write them."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.model_selection import cross_val_score

from rmtwhiten import GmmClassifier, Simulator, SphericalGmm, _labels

X, TRUTH = Simulator([1, 1, 1], 60, snr=80).sample(240)
FEW = np.where(np.arange(240) < 30, TRUTH, -1)


@pytest.mark.parametrize("classes", [[1, 2, 3], ["c", "a", "b"]])
def test_it_predicts_classes(classes):
    y = np.array(classes)[TRUTH]
    assert cross_val_score(GmmClassifier(), X, y).min() == 1
    model = GmmClassifier().fit(X, y)
    assert_array_equal(model.classes_[model.predict_proba(X).argmax(axis=1)], y)
    assert_allclose(np.exp(model.predict_log_proba(X)), model.predict_proba(X), atol=1e-12)


def test_it_labels_unknown_rows():
    assert_array_equal(GmmClassifier().fit(X, FEW).transduction_, TRUTH)


@pytest.mark.parametrize("mark", ["None", "-1.0", "NA", "<NA>", "-1.0e+00", " "])
def test_text_for_unknown(mark):
    model = SphericalGmm().fit(X, known_labels=np.where(FEW < 0, mark, FEW.astype(str)))
    assert list(model.classes_) == ["0", "1", "2"]


@pytest.mark.parametrize(
    ("labels", "cause"),
    [
        (np.where(TRUTH == 0, 1, -1), "one class"),
        (np.array(["B cell", "b cell", "T"])[TRUTH], "letter case or spaces"),
        (pd.Series(TRUTH).sort_values(), "another order"),
    ],
)
def test_slips_are_named(labels, cause):
    with pytest.raises(ValueError, match=cause):
        SphericalGmm().fit(pd.DataFrame(X), known_labels=labels)


def test_ranks_with_different_categories_agree_on_the_classes():
    parts = [pd.Categorical(["b", "a"], ["b", "a"]), pd.Categorical(["c", "b"])]
    shared = [{"y": (set(part), list(part.categories))} for part in parts]
    for part, places in zip(parts, [[1, 0], [2, 1]], strict=True):
        labels = _labels.Labels("y", part, None)
        _labels.agree([labels], SimpleNamespace(share=lambda own: shared))
        assert (labels.distinct, labels.places()) == (["a", "b", "c"], places)
