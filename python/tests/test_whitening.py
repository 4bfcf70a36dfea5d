"""Whitening of all columns, and results in single precision."""

from typing import Any

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import null_space
from scipy.stats import multivariate_normal
from sklearn.covariance import EmpiricalCovariance
from sklearn.model_selection import cross_val_score
from support import Floats

from rmtwhiten import Whitener

pytestmark = pytest.mark.filterwarnings("ignore::rmtwhiten.FitWarning")


def test_zca_is_the_gaussian_of_its_matrix(X: Floats) -> None:
    whitener, fresh = Whitener(zca=True).fit(X[:50]), X[50:]
    assert "matrix_" not in vars(whitener)
    root, whitened = whitener.matrix_, whitener.transform(fresh)
    assert_allclose(root, root.T, atol=1e-9)
    assert_allclose(whitened, (fresh - X[:50].mean(axis=0)) @ root, atol=1e-9)
    assert_allclose(whitener.inverse_transform(whitened), fresh, atol=1e-9)
    assert_allclose(whitener.mahalanobis(fresh), (whitened**2).sum(axis=1))
    covariance = np.linalg.inv(root @ root)
    density = multivariate_normal(whitener.offsets_, covariance).logpdf(fresh)
    assert_allclose(whitener.score_samples(fresh), density)
    assert whitener.score(fresh) == pytest.approx(density.mean())
    along = whitener.directions_ @ covariance @ whitener.directions_.T
    assert_allclose(along, np.diag(np.asarray(whitener.fresh_variances_)), atol=1e-9)
    other = null_space(whitener.directions_)[:, 0]
    assert other @ covariance @ other == pytest.approx(whitener.remainder_variance_)
    assert not np.allclose(whitener.fit(X).matrix_, root)


def test_zca_is_cross_validated_as_a_covariance_is(X: Floats) -> None:
    ours = cross_val_score(Whitener(zca=True), X[:100], error_score="raise")
    assert ours.min() > cross_val_score(EmpiricalCovariance(), X[:100]).max()
    assert not hasattr(Whitener().fit(X), "score")


def test_zca_keeps_the_names_of_the_columns(X: Floats) -> None:
    frame = pd.DataFrame(X).add_prefix("x")
    whitened = Whitener(zca=True).set_output(transform="pandas").fit_transform(frame)
    assert list(whitened.columns) == list(frame.columns)


@pytest.mark.parametrize("zca", [False, True])
@pytest.mark.parametrize("data_type", [np.float32, np.float64])
def test_single_precision(X: Floats, zca: bool, data_type: Any) -> None:
    data = X.astype(data_type)
    single, double = Whitener(3, zca=zca, dtype=np.float32), Whitener(3, zca=zca)
    scores = double.fit_transform(data)
    for method, rows in [
        ("fit_transform", data),
        ("transform", data),
        ("inverse_transform", scores),
    ]:
        found, expected = getattr(single, method)(rows), getattr(double, method)(rows)
        assert (found.dtype, expected.dtype) == (np.float32, np.float64)
        assert_allclose(found, expected, atol=1e-5 * abs(expected).max())


def test_the_projection_comes_from_transform(X: Floats) -> None:
    whitener = Whitener(2, center=True).fit(X)
    centred, basis = X - X.mean(axis=0), whitener.directions_
    projection = X.mean(axis=0) + centred @ basis.T @ basis
    assert_allclose(whitener.inverse_transform(whitener.transform(X)), projection, atol=1e-9)
