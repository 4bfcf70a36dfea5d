"""Sparse matrices, integers, counts and missing values."""

import pickle
import tracemalloc
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from sklearn.metrics import adjusted_rand_score
from support import Floats, draw_counts

from rmtwhiten import FitWarning, Simulator, SphericalGmm, SpikeTest, Whitener

pytestmark = pytest.mark.filterwarnings("ignore::rmtwhiten.FitWarning")


def with_long_indices(array: Any) -> Any:
    matrix = sparse.csr_array(array)
    matrix.indices, matrix.indptr = matrix.indices.astype("i8"), matrix.indptr.astype("i8")
    return matrix


def untidy(array: Any) -> Any:
    """Every cell is stored twice, the zeros too, and the columns run backwards."""
    (n, p), half = array.shape, array // 2
    values = np.hstack([half, array - half])[:, ::-1].ravel()
    columns = np.tile(np.arange(p)[::-1], 2 * n)
    return sparse.csr_array((values, columns, 2 * p * np.arange(n + 1)), shape=(n, p))


FORMS = [getattr(sparse, f"{form}_array") for form in ("csr", "csc", "coo", "lil", "bsr", "dok")]


@pytest.mark.parametrize("form", [*FORMS, sparse.csr_matrix, with_long_indices, untidy])
def test_sparse_data_gives_the_results_of_dense(form: Callable[[Any], Any]) -> None:
    dense = draw_counts()[0]
    data = form(dense)
    found, expected = (SphericalGmm(3, noise="spherical").fit(each) for each in (data, dense))
    assert_array_equal(found.labels_, expected.labels_)
    assert_allclose(found.means_, expected.means_, atol=1e-2)
    assert_allclose(expected.predict_proba(data), expected.predict_proba(dense), atol=1e-9)
    assert_allclose(expected.score_samples(data), expected.score_samples(dense))
    whitener = Whitener(zca=True).fit(data)
    assert_allclose(whitener.transform(data), whitener.transform(dense), atol=1e-9)
    spectra = [SpikeTest().fit(each).eigenvalues_ for each in (data, dense)]
    assert_allclose(spectra[0], spectra[1], atol=1e-9)


@pytest.mark.parametrize("form", [np.asarray, np.asfortranarray, sparse.csr_array])
@pytest.mark.parametrize(
    "dtype", ["?", "f2", "f4", *(kind + size for kind in "iu" for size in "1248")]
)
def test_every_type_is_read_where_it_lies(dtype: str, form: Callable[[Any], Any]) -> None:
    values = np.minimum(draw_counts(1500, 600)[0], 100).astype(dtype)
    if dtype == "f2" and form is sparse.csr_array:
        pytest.skip("SciPy has no sparse float16")
    data, doubles = form(values), values.astype(float)
    whitener = Whitener(2, center=True, solver="dense")
    expected = whitener.fit(doubles).transform(doubles)
    tracemalloc.start()
    try:
        found = whitener.fit(data).transform(data)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < values.size / 4
    assert_allclose(found, expected, atol=1e-3)


@pytest.mark.parametrize("form", [sparse.csr_array, sparse.csc_array])
@pytest.mark.parametrize("index", [-1, 10**6])
def test_an_index_out_of_range_is_an_error(form: Callable[[Any], Any], index: int) -> None:
    data = form(draw_counts()[0])
    model = SphericalGmm(3).fit(data)
    data.indices[7] = index
    for use in (SphericalGmm().fit, model.predict):
        with pytest.raises(ValueError, match="ind(ex|ices)|column"):
            use(data)


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
def test_counts_are_square_roots_of_shares(form: Callable[[Any], Any], tmp_path: Path) -> None:
    counts, truth = draw_counts()
    roots = np.sqrt(counts / counts.sum(axis=1, keepdims=True))
    # Only whole counts lose the bias of their depth.
    counts = counts / 7
    model = SphericalGmm(3, counts=True).fit(form(counts[:200]))
    assert_allclose(model.column_means_, roots[:200].mean(axis=0), atol=1e-6)  # type: ignore[arg-type]
    model.save(tmp_path / "model.json")
    loaded = SphericalGmm.load(tmp_path / "model.json")
    assert loaded.counts
    assert adjusted_rand_score(truth[200:], loaded.predict(form(counts[200:]))) == 1
    whitener = Whitener(2, center=True, counts=True).fit(form(counts))
    expected = (roots - whitener.offsets_) @ whitener.matrix_.T
    assert_allclose(whitener.transform(form(counts)), expected, atol=1e-5)


def test_faults_of_counts_are_named() -> None:
    counts = draw_counts()[0]
    unequal = counts * np.resize([1, 1, 1, 1, 10], (300, 1))
    with pytest.warns(FitWarning) as found:
        Whitener(2, center=True).fit(unequal)
        assert SphericalGmm(3).fit(unequal).counts_
        assert not SphericalGmm(3, counts=False).fit(unequal).counts_
    assert sum(str(each.message).startswith("unequal_depth") for each in found) == 1
    counts[4] = 0
    with pytest.warns(FitWarning, match="^empty_rows"):
        SphericalGmm(3, counts=True).fit(counts)
    counts[7, 2] = -1
    with pytest.raises(ValueError, match="row 7, column 2"):
        SpikeTest(counts=True).fit(counts)


@pytest.mark.parametrize("form", [np.asarray, np.ma.masked_invalid, sparse.csr_array])
def test_missing_values_are_filled_if_asked(form: Callable[[Any], Any]) -> None:
    X, truth = Simulator([5, 3, 2], 100, snr=80).sample(600)
    X[np.random.default_rng(0).random(X.shape) < 0.2] = np.nan
    with pytest.raises(ValueError, match="missing"):
        SphericalGmm(3).fit(form(X))
    model = pickle.loads(pickle.dumps(SphericalGmm(3, missing="fill").fit(form(X[:400]))))
    assert adjusted_rand_score(truth, [*model.labels_, *model.predict(form(X[400:]))]) == 1
    assert np.isnan(X).any()


def test_n_jobs_counts_when_a_model_is_used(X: Floats) -> None:
    for model, method in [(SphericalGmm(3), "predict_proba"), (Whitener(3), "transform")]:
        use = getattr(model.fit(X), method)
        expected = use(np.tile(X, (50, 1)))
        model.set_params(n_jobs=1)
        assert_allclose(use(np.tile(X, (50, 1))), expected, atol=1e-12)
        model.set_params(n_jobs=10**6)
        with pytest.raises(ValueError, match="threads"):
            use(X)
