"""Methods and attributes against their definitions."""

import pickle
import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import logsumexp
from scipy.stats import norm
from sklearn.pipeline import make_pipeline
from support import Floats

from rmtwhiten import FitWarning, Simulator, SphericalGmm, SpikeTest, Whitener


def test_scores_are_the_mixtures_log_density(X: Floats) -> None:
    model = SphericalGmm(3).fit(X)
    parts = norm.logpdf(X[:, None], model.means_, np.sqrt(model.noise_variance_)).sum(axis=2)
    density = logsumexp(parts + np.log(model.weights_), axis=1)
    assert_allclose(model.score_samples(X), density, atol=1e-9)
    assert model.score(X) == pytest.approx(density.mean())
    assert model.bic(X) == pytest.approx(3 * 61 * np.log(400) - 2 * density.sum())


def test_samples_come_from_the_fitted_components(X: Floats) -> None:
    model = SphericalGmm(3).fit(X)
    rows, labels = model.sample(2000)
    assert (rows - model.means_[labels]).var() == pytest.approx(model.noise_variance_, rel=0.02)
    assert_array_equal(model.sample(2000)[0], rows)
    model.random_state = None
    assert not np.array_equal(model.sample()[0], model.sample()[0])


def test_outliers_and_noise_levels(X: Floats) -> None:
    X[[5, 90]] *= 30
    X[:, 11] *= 4
    with pytest.warns(FitWarning, match="^outliers: rows 5, 90"):
        model = SphericalGmm(3, noise="scaled").fit(X)
    assert model.noise_model_ == "scaled"
    assert model.outliers_.tolist() == [5, 90]
    assert model.predict_outliers(X[80:]).tolist() == [10]
    assert sorted(np.argsort(model.row_noise_levels_)[-2:]) == [5, 90]
    assert model.column_noise_levels_.argmax() == 11
    assert model.component_noise_levels_.shape == (3,)


def test_the_reason_for_the_noise_model(X: Floats) -> None:
    assert SphericalGmm(3).fit(X).noise_reason_ is None
    X[::2] += np.random.default_rng(0).normal(0, 0.3, X[::2].shape)
    assert SphericalGmm(3).fit(X).noise_reason_ == "unequal_rows"


def test_contrasts_compare_each_component_with_the_other_rows(X: Floats) -> None:
    model = SphericalGmm(3).fit(X)
    gaps = [X[model.labels_ == k].mean(0) - X[model.labels_ != k].mean(0) for k in range(3)]
    assert_allclose(model.column_contrasts_, gaps / np.sqrt(model.noise_variance_), atol=0.1)


def test_the_whitening_matrix_and_its_inverse(X: Floats) -> None:
    whitener = Whitener(2, center=True).fit(X)
    whitened = whitener.transform(X)
    assert_allclose(whitener.offsets_, X.mean(axis=0), atol=1e-12)
    assert_allclose(whitened, (X - whitener.offsets_) @ whitener.matrix_.T, atol=1e-12)
    assert_allclose(whitener.transform(whitener.inverse_transform(whitened)), whitened, atol=1e-12)
    inflations = [spike.inflation for spike in whitener.spikes_]
    assert_allclose(whitener.fit_transform(X) * inflations, whitened, atol=1e-9)
    with pytest.raises(ValueError, match="whitened columns is 60, but must be 2"):
        whitener.inverse_transform(X)


def test_unit_variance_holds_on_fresh_rows() -> None:
    X = Simulator([1, 1], 300).sample(2300)[0]
    whitener = Whitener(20, unit_variance=True).fit(X[:300])
    assert whitener.transform(X[300:]).var() == pytest.approx(1, abs=0.15)
    assert whitener.fresh_variances_ is not None
    assert np.all(whitener.fresh_variances_ < whitener.sample_variances_)


def test_a_covariance_gives_the_whitening_of_its_rows(X: Floats) -> None:
    expected = Whitener(3, solver="dense").fit(X)
    found = Whitener(3, solver="dense").fit_covariance(X.T @ X / len(X), len(X))
    assert_allclose(found.matrix_, expected.matrix_, atol=1e-9)
    assert (found.n_samples_, found.column_means_) == (400, None)


def test_the_spectrum_and_its_law(X: Floats) -> None:
    test, eigenvalues = SpikeTest().fit(X), np.linalg.eigvalsh(np.cov(X.T))
    assert_allclose(test.eigenvalues_, eigenvalues[::-1])
    given = SpikeTest().fit_eigenvalues(eigenvalues, *X.shape)
    assert len(given.spikes_) == len(test.spikes_) == 2
    assert given.threshold_ == pytest.approx(test.threshold_)
    assert len(SpikeTest(center=False).fit(X).spikes_) == 3

    law = SpikeTest().fit(X[:41]).law_
    grid, step = np.linspace(law.lower_edge, law.upper_edge, 100_000, retstep=True)
    assert (law.ratio, law.mass_at_zero) == pytest.approx((60 / 40, 1 / 3))
    assert law.density(grid).sum() * step == pytest.approx(2 / 3, abs=1e-4)


def test_a_fit_comes_near_the_bayes_limit() -> None:
    simulator = Simulator([1, 1], 1000, cosine=0.5, snr=7)
    (X, truth), limit = simulator.sample(4000), simulator.bayes_limit(4000)
    model = SphericalGmm(2).fit(X)
    wrong = np.mean(model.labels_ != truth)
    assert simulator.mean_error(model.means_) == pytest.approx(limit.mean_error, rel=0.15)
    assert min(wrong, 1 - wrong) == pytest.approx(limit.mislabelled_share, rel=0.2)
    assert simulator.rows_for_mean_error(limit.mean_error) == pytest.approx(4000, rel=0.02)


def test_a_simulator_with_given_means() -> None:
    simulator = Simulator([1, 3], means=[[0, 5], [9, 0]], snr=1e12, random_state=None)
    rows, labels = simulator.sample(50)
    assert_allclose(rows, np.array([[0, 5], [9, 0]])[labels], atol=1e-4)
    assert_array_equal(pickle.loads(pickle.dumps(simulator)).sample(50)[0], rows)
    with pytest.raises(TypeError, match="either n_features or means"):
        Simulator([1, 1])
    with pytest.raises(ValueError, match="weights must be positive"):
        Simulator([1, -1], 3)
    with pytest.raises(ValueError, match="cosine is for random means"):
        Simulator([1], means=[[1]], cosine=0.5)


def test_random_state_as_scikit_learn_has_it() -> None:
    def means(random_state: np.random.RandomState | np.random.Generator | None) -> list[float]:
        return list(Simulator([1], 3, random_state=random_state).means[0])

    np.random.seed(4)
    assert means(None) == means(np.random.RandomState(4)) != means(None)
    generator = np.random.default_rng(4)
    assert means(generator) == means(np.random.default_rng(4)) != means(generator)


def test_warnings_have_a_kind_and_point_at_the_caller(X: Floats) -> None:
    X[:, 4] = 1
    pipeline = make_pipeline(Whitener(3), "passthrough")
    with pytest.warns(FitWarning, match="1 constant column, 4") as caught:
        pipeline.fit_transform(X)
    assert [each.filename for each in caught] == [__file__]
    assert [each.kind for each in pipeline[0].warnings_] == ["constant_columns"]
    assert pipeline[0].constant_columns_.tolist() == [4]
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.filterwarnings("ignore", "constant_columns", FitWarning)
        pipeline.fit(X)


def test_verbose_prints_stages_or_steps(X: Floats, capsys: pytest.CaptureFixture[str]) -> None:
    def lines(verbose: int) -> list[str]:
        SphericalGmm(3, verbose=verbose).fit(X)
        return capsys.readouterr().out.splitlines()

    quiet, stages, steps = map(lines, range(3))
    assert quiet == []
    assert stages[0].startswith("[SphericalGmm] ") and stages[0].endswith(" s: scan")
    assert steps[0].endswith("scan, step 1")
    assert 1 < len(stages) < len(steps)
