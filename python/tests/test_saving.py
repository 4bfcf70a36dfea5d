"""Pickles and JSON files."""

import pickle
from pathlib import Path
from typing import Any

import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from support import Floats, results

from rmtwhiten import SphericalGmm, SpikeTest, Whitener

FIXTURES = Path(__file__).parents[2] / "tests" / "fixtures"


@pytest.mark.filterwarnings("ignore::rmtwhiten.FitWarning")
@pytest.mark.parametrize("protocol", range(pickle.HIGHEST_PROTOCOL + 1))
@pytest.mark.parametrize(
    ("estimator", "method"),
    [
        (SphericalGmm(3, noise="structured"), "score_samples"),
        (Whitener(5, unit_variance=True), "transform"),
        (SpikeTest(), None),
    ],
)
def test_a_pickle_keeps_everything(
    X: Floats, estimator: Any, method: str | None, protocol: int
) -> None:
    X[:, 0] = 1
    frame = pd.DataFrame(X).add_prefix("x")
    copy = pickle.loads(pickle.dumps(estimator.fit(frame), protocol))
    assert copy.warnings_
    assert results(copy) == results(estimator)
    if method:
        assert_array_equal(getattr(copy, method)(frame), getattr(estimator, method)(frame))


@pytest.mark.filterwarnings("ignore::rmtwhiten.FitWarning")
@pytest.mark.parametrize(
    "path",
    [
        Path(__file__).with_name("second-release.pickle"),
        FIXTURES / "third-release/estimators.pickle",
        FIXTURES / "fourth-release/estimators.pickle",
    ],
)
def test_pickles_of_earlier_releases_open_whole(path: Path) -> None:
    cases = pickle.loads(path.read_bytes())
    assert {type(case[0]) for case in cases} == {SphericalGmm, Whitener, SpikeTest}
    for old, X, fresh, expected in cases:
        for model in (old, pickle.loads(pickle.dumps(old))):
            for method, values in expected.items():
                assert_allclose(getattr(model, method)(fresh), values, rtol=1e-9, atol=1e-9)
        new = clone(old).fit(X)
        assert repr(old) == repr(new)
        assert old.get_params() == new.get_params()
        assert vars(old).keys() == vars(new).keys()
        assert results(old.fit(X)) == results(new)


def test_unfinished_whiteners_of_an_earlier_release_go_on() -> None:
    cases = pickle.loads((FIXTURES / "fourth-release/unfinished.pickle").read_bytes())
    assert cases
    for whitener, _, more, fresh, expected in cases:
        assert_allclose(whitener.transform(fresh), expected["transform"], rtol=1e-9, atol=1e-9)
        later = whitener.partial_fit(more).sample_variances_
        assert_allclose(later, expected["later_variances"], rtol=1e-9)


def test_a_saved_mixture_lacks_only_its_training_rows(X: Floats, tmp_path: Path) -> None:
    model = SphericalGmm(method="moments").fit(X)
    model.save(tmp_path / "model.json")
    loaded = SphericalGmm.load(str(tmp_path / "model.json"))
    rows: dict[str, Any] = {"labels_": [], "memberships_": [], "row_noise_levels_": []}
    assert results(loaded) == results(model) | rows
    assert (loaded.n_components, loaded.method) == (3, "moments")


@pytest.mark.parametrize(
    "whitener",
    [
        Whitener(2, unit_variance=True, center=True),
        Whitener(3, corrected=False),
        Whitener(3, zca=True, unit_variance=True, center=True),
    ],
)
def test_a_saved_whitener_is_whole(X: Floats, tmp_path: Path, whitener: Whitener) -> None:
    whitener.fit(X).save(tmp_path / "model.json")
    loaded = Whitener.load(tmp_path / "model.json")
    assert results(loaded) == results(whitener)
    assert loaded.get_params() == whitener.get_params()


def test_a_file_from_rust_brings_its_training_rows() -> None:
    model = SphericalGmm.load(FIXTURES / "mixture-v1.json")
    assert model.labels_.shape == (model.n_samples_,)
    assert_array_equal(model.labels_, model.memberships_.argmax(axis=1))


def test_failures_are_pythons_own(X: Floats, tmp_path: Path) -> None:
    with pytest.raises(FileNotFoundError, match="absent.json"):
        SphericalGmm.load(tmp_path / "absent.json")
    with pytest.raises(ValueError, match="its kind is whitener"):
        SphericalGmm.load(FIXTURES / "whitener-v1.json")
    with pytest.raises(NotFittedError):
        Whitener().save(tmp_path / "model.json")
    with pytest.raises(OSError, match="cannot write"):
        Whitener().fit(X).save(tmp_path / "absent" / "model.json")
