"""Input that could give a wrong answer, or a refusal that does not help."""

import os
import pickle
import subprocess
import warnings

import anndata
import numpy as np
import pandas as pd
import pyarrow
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.sparse import csr_array, save_npz
from support import draw_counts

from rmtwhiten import FitWarning, SphericalGmm, Whitener


class Tagged(SphericalGmm):
    def __init__(self, tag, n_components=3):
        super().__init__(n_components)
        self.tag = tag


def test_a_subclass_may_require_an_argument(X):
    model = pickle.loads(pickle.dumps(Tagged("a").fit(X)))
    assert (model.tag, model.n_components_) == ("a", 3)


def test_dates_in_an_arrow_table_are_refused(X):
    days = np.arange(len(X)).astype("datetime64[D]")
    with pytest.raises(TypeError, match="'day' of X holds dates"):
        Whitener().fit(pyarrow.table({"a": X[:, 0], "day": days, "b": X[:, 1]}))


def test_a_sparse_frame_whose_fill_value_is_nan(X):
    def sparse(rows):
        return pd.DataFrame(rows).astype(pd.SparseDtype(float, np.nan))

    assert_allclose(SphericalGmm(3).fit(sparse(X)).means_, SphericalGmm(3).fit(X).means_)
    X[::7, 3] = np.nan
    filled = [SphericalGmm(3, missing="fill").fit(rows).means_ for rows in (sparse(X), X)]
    assert_allclose(*filled, atol=1e-9)
    with pytest.raises(ValueError, match="fillna"):
        SphericalGmm(3).fit(sparse(X))


def test_a_backed_matrix_gets_advice(X, tmp_path):
    anndata.AnnData(csr_array(X)).write_h5ad(tmp_path / "cells.h5ad")
    backed = anndata.read_h5ad(tmp_path / "cells.h5ad", backed="r")
    with pytest.raises(TypeError, match="to_memory"):
        SphericalGmm().fit(backed.X)
    assert SphericalGmm().fit(backed.X.to_memory()).n_components_ == 3


@pytest.mark.filterwarnings("ignore::rmtwhiten.FitWarning")
def test_true_and_true_is_true(tmp_path):
    columns = np.random.default_rng(0).integers(20, size=750)
    X = csr_array((np.ones(750, bool), columns, 15 * np.arange(51)), shape=(50, 20))
    assert_allclose(SphericalGmm(1).fit(X).column_means_, X.toarray().mean(0))
    assert X.nnz == 750
    save_npz(tmp_path / "x.npz", X)
    program = os.environ.get("RMTWHITEN_PROGRAM", "rmtwhiten")
    arguments = ["fit", "x.npz", "-k", "1", "--model", "model.json"]
    subprocess.run([program, *arguments], cwd=tmp_path, check=True, capture_output=True)
    assert_allclose(SphericalGmm.load(tmp_path / "model.json").column_means_, X.toarray().mean(0))


def test_rows_of_a_code_hold_no_data(X, tmp_path):
    expected = SphericalGmm(3).fit_predict(X[20:])
    X[:20] = -9999
    with pytest.warns(FitWarning) as found:
        SphericalGmm(3).fit(X)
        model = SphericalGmm(3, missing_value=-9999).fit(X)
    assert any(str(each.message).startswith("empty_rows") for each in found)
    assert_array_equal(model.labels_[20:], expected)
    model.save(tmp_path / "model.json")
    assert SphericalGmm.load(tmp_path / "model.json").missing_value == -9999


def test_a_model_that_fills_takes_a_frame_without_some_columns(X):
    frame = pd.DataFrame(X).add_prefix("x")
    model = SphericalGmm(3, missing="fill").fit(frame)
    with pytest.warns(FitWarning, match="filled 2 of 60 columns"):
        found = model.predict_proba(frame.iloc[:, :1:-1])
    assert_allclose(found, model.predict_proba(frame.assign(x0=np.nan, x1=np.nan)), atol=1e-9)


def test_logged_counts_are_refused():
    counts, _ = draw_counts()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        model = SphericalGmm(3, counts=True).fit(counts)
    with pytest.raises(ValueError, match="give raw counts"):
        model.predict(np.log1p(counts))
