"""Whitening a chunk at a time, and the attributes of `PCA`."""

import copy
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.sparse import csr_array
from sklearn.decomposition import PCA

from rmtwhiten import Whitener, _native

X = np.random.default_rng(0).normal(size=(900, 20)) / np.arange(1, 21) + 3


def test_pickled_shares_merge_to_the_pca_of_all_rows():
    def share(rows):
        whitener = Whitener(4, unit_variance=True, corrected=False).partial_fit(rows[:100])
        return pickle.loads(pickle.dumps(whitener.partial_fit(csr_array(rows[100:]))))

    first = share(X[:400])
    assert first.transform(X).shape == (900, 4)
    merged, peer = first.merge(share(X[400:])), PCA(4).fit(X)
    for name in ("explained_variance_", "explained_variance_ratio_", "mean_"):
        assert_allclose(getattr(merged, name), getattr(peer, name), rtol=1e-8)
    assert_allclose(abs(merged.components_), abs(peer.components_), atol=1e-8)


def test_a_refused_chunk_changes_nothing():
    whitener = Whitener(4, unit_variance=True).partial_fit(X)
    before = pickle.dumps(whitener)
    for chunk in (X[:, 1:], X * np.nan):
        with pytest.raises(ValueError):
            whitener.partial_fit(chunk)
    assert pickle.dumps(whitener) == before


def test_a_float_is_a_share_of_the_variance():
    ours = Whitener(0.95, unit_variance=True, corrected=False).fit(X)
    assert ours.n_components_ == PCA(0.95).fit(X).n_components_


def test_showing_a_zca_whitener_keeps_no_matrix():
    whitener = Whitener(zca=True).fit(X)
    size = len(pickle.dumps(whitener))
    assert "matrix_" not in dir(whitener)
    assert whitener._repr_html_()
    assert whitener.matrix_.shape == (20, 20)
    assert len(pickle.dumps(whitener)) == size


@pytest.mark.parametrize("setting", [{"missing": "fill"}, {"noise": "scaled"}])
def test_settings_that_need_several_passes_are_refused_by_name(setting):
    assert not hasattr(Whitener(**setting), "partial_fit")
    with pytest.raises(ValueError, match=next(iter(setting))):
        Whitener(**setting).partial_fit(np.eye(3))


def test_twenty_chunks_and_one_result_make_one_fit(monkeypatch):
    fits, fit = [], _native.fit_whitener
    monkeypatch.setattr(_native, "fit_whitener", lambda *given: fits.append(1) or fit(*given))
    whitener = Whitener(3, unit_variance=True)
    for chunk in np.random.default_rng(0).standard_normal((20, 30, 8)):
        whitener.partial_fit(chunk).partial_fit(chunk.tolist())
    assert (whitener.n_samples_, whitener.n_components_, len(fits)) == (1200, 3, 1)


def test_a_copy_has_its_own_sums_and_threads_share_them():
    chunks = np.random.default_rng(0).standard_normal((40, 200, 30))
    whitener = Whitener(3, unit_variance=True)
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(whitener.partial_fit, chunks))
    assert copy.copy(whitener).partial_fit(chunks[0]).n_samples_ == 8200
    assert whitener.n_samples_ == 8000


def test_a_refused_setting_survives_a_pickle():
    with pytest.raises(ValueError, match="several passes") as refusal:
        Whitener(missing="fill").partial_fit(np.eye(3))
    assert str(pickle.loads(pickle.dumps(refusal.value))) == str(refusal.value)
