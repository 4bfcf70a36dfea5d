"""The estimators as scikit-learn uses them."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pytest
from sklearn.base import clone
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import adjusted_rand_score
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.utils import ClassifierTags
from sklearn.utils import estimator_checks as checks
from support import Floats

from rmtwhiten import GmmClassifier, Simulator, SphericalGmm, SpikeTest, Whitener

pytestmark = pytest.mark.filterwarnings("ignore::rmtwhiten.FitWarning")

ESTIMATORS = [
    SphericalGmm(),
    SphericalGmm(missing="fill"),
    GmmClassifier(),
    Whitener(),
    Whitener(unit_variance=True),
    Whitener(zca=True),
    Whitener(dtype="float32"),
    Whitener(missing="fill"),
    Whitener(counts=True),
    SpikeTest(),
    SpikeTest(missing="fill"),
]


SPARSE_CHECKS = [checks.check_estimator_sparse_array, checks.check_estimator_sparse_matrix]


def expected_failures(estimator: object) -> dict[str, str]:
    if isinstance(estimator, SphericalGmm):
        reason = "it takes whatever has predict_proba for a classifier; it is run on one below"
        return {check.__name__: reason for check in SPARSE_CHECKS}
    if isinstance(estimator, GmmClassifier):
        return {"check_classifiers_classes": "-1 marks an unknown row, as in semi_supervised"}
    if not (isinstance(estimator, Whitener) and (estimator.unit_variance or estimator.zca)):
        return {}
    reason = "fit_transform debiases the training rows, and so differs from transform on them"
    return {"check_transformer_general": reason, "check_transformer_data_not_an_array": reason}


@checks.parametrize_with_checks(ESTIMATORS, expected_failed_checks=expected_failures)  # type: ignore[untyped-decorator]
def test_estimator_checks(estimator: object, check: Callable[[object], None]) -> None:
    check(estimator)


class TwoClasses(SphericalGmm):
    def __sklearn_tags__(self) -> Any:
        return replace(
            super().__sklearn_tags__(), classifier_tags=ClassifierTags(multi_class=False)
        )


@pytest.mark.parametrize("check", SPARSE_CHECKS)
def test_sparse_checks_of_the_mixture(check: Callable[[str, object], None]) -> None:
    check("SphericalGmm", TwoClasses(2))


# A model that fills takes a frame that lacks some columns, which this check wants refused.
@pytest.mark.parametrize("estimator", [e for e in ESTIMATORS if e.missing == "error"], ids=repr)
def test_column_names_are_checked(estimator: object) -> None:
    checks.check_dataframe_column_names_consistency(type(estimator).__name__, estimator)


@pytest.mark.filterwarnings("ignore:X (has|does not have valid) feature names")
@pytest.mark.parametrize(
    "check",
    [
        checks.check_get_feature_names_out_error,
        checks.check_transformer_get_feature_names_out,
        checks.check_transformer_get_feature_names_out_pandas,
        checks.check_set_output_transform,
        checks.check_set_output_transform_pandas,
        checks.check_global_output_transform_pandas,
    ],
)
@pytest.mark.parametrize("whitener", [Whitener(2, unit_variance=True), Whitener(zca=True)])
def test_output_checks(check: Callable[[str, object], None], whitener: Whitener) -> None:
    check("Whitener", whitener)


@pytest.mark.parametrize("kind", [SphericalGmm, Whitener, SpikeTest])
def test_every_setting_survives_a_clone(kind: Any) -> None:
    settings = {name: name.upper() for name in kind().get_params()}
    assert clone(kind(**settings)).get_params() == settings


def test_a_pipeline_whitens_and_then_clusters() -> None:
    X, truth = Simulator([1, 1, 1], 200, snr=60).sample(600)
    pipeline = make_pipeline(Whitener(3), SphericalGmm(3))
    assert adjusted_rand_score(truth[:400], pipeline.fit_predict(X[:400])) == 1
    assert adjusted_rand_score(truth[400:], pipeline.predict(X[400:])) == 1


def test_a_grid_search_finds_the_number_of_components(X: Floats) -> None:
    search = GridSearchCV(SphericalGmm(), {"n_components": np.arange(1, 4)}, error_score="raise")
    assert search.fit(X).best_params_ == {"n_components": 3}


def test_a_grid_search_tunes_a_whitener_in_a_pipeline() -> None:
    X, truth = Simulator([1, 1, 1, 1], 100, snr=60).sample(400)
    pipeline = make_pipeline(Whitener(unit_variance=True), LogisticRegression())
    search = GridSearchCV(pipeline, {"whitener__n_components": [1, 3]}, error_score="raise")
    assert search.fit(X, truth).best_params_ == {"whitener__n_components": 3}
