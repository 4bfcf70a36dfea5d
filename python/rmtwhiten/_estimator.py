"""What the estimators share: reading data and settings, and taking on a fit's results."""

import copy
import inspect
import warnings
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import BaseEstimator
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted, validate_data

from . import _arguments as arguments
from . import _data, _native
from ._progress import Printer
from ._records import FitWarning, Spike
from ._types import Data, Floats, Indices, RandomState


class Estimator(BaseEstimator):
    """An analysis of a covariance."""

    noise: str
    standardize: bool
    counts: bool
    missing: str
    level: float
    max_components: int | None
    n_jobs: int | None
    verbose: int

    n_features_in_: int
    feature_names_in_: NDArray[np.object_]
    spikes_: list[Spike]
    warnings_: list[FitWarning]

    def __setstate__(self, state: dict[str, Any]) -> None:
        # A pickle from an earlier release lacks the settings that came later.
        super().__setstate__(vars(type(self)()) | state)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        tags.input_tags.allow_nan = self.missing == "fill"
        tags.input_tags.positive_only = bool(self.counts)
        return tags

    def _settings(self) -> dict[str, Any]:
        verbose, most = self.verbose, self.max_components
        detail = verbose if isinstance(verbose, bool) else arguments.count("verbose", verbose)
        return {
            "noise": arguments.word("noise", self.noise),
            "standardize": arguments.flag("standardize", self.standardize),
            "counts": arguments.flag("counts", self.counts),
            "missing": arguments.word("missing", self.missing),
            "level": arguments.number("level", self.level),
            "max_components": None if most is None else arguments.count("max_components", most),
            "threads": arguments.threads(self.n_jobs),
            "report": Printer(type(self).__name__, every_step=detail > 1) if detail else None,
        }

    def _training_data(
        self, X: ArrayLike, least_rows: int = 2, conversion: dict[str, Any] = _data.TO_DATA
    ) -> tuple[Data, list[str] | None]:
        # Validation records the columns. A fit that then fails must leave the last one whole.
        scratch = copy.copy(self)
        screened = _data.screened("X", X, self.missing == "fill")
        data = validate_data(scratch, screened, ensure_min_samples=least_rows, **conversion)
        names = getattr(scratch, "feature_names_in_", None)
        return _data.readable(data), None if names is None else list(names)

    def _adopt(self, results: dict[str, Any]) -> None:
        """Make each result an attribute, with an underscore after its name."""
        names = results.pop("feature_names_in")
        if names is not None:
            results["feature_names_in"] = np.array(names, dtype=object)
        elif hasattr(self, "feature_names_in_"):
            del self.feature_names_in_
        results["spikes"] = [Spike(*values) for values in results["spikes"]]
        results["warnings"] = [FitWarning(f"{kind}: {text}") for kind, text in results["warnings"]]
        for name, value in results.items():
            setattr(self, f"{name}_", value)

    def _warn(self) -> None:
        for warning in self.warnings_:
            # A new one, since a filter may raise it and so hang the caller's frames on it.
            warnings.warn(str(warning), FitWarning, stacklevel=_callers_level())


class Model(Estimator):
    """An estimator whose fit can be used on fresh rows."""

    n_components: float | None
    solver: str
    eigen_tolerance: float | None
    random_state: RandomState

    n_components_: int
    n_samples_: int
    noise_variance_: float
    column_scales_: Floats
    column_means_: Floats | None
    constant_columns_: Indices
    solver_: str
    converged_: bool
    _model: _native.Mixture | _native.Whitening

    def _settings(self) -> dict[str, Any]:
        k, tolerance = self._count(), self.eigen_tolerance
        return super()._settings() | {
            "n_components": None if k is None else arguments.count("n_components", k),
            "solver": arguments.word("solver", self.solver),
            "eigen_tolerance": (
                None if tolerance is None else arguments.number("eigen_tolerance", tolerance)
            ),
            "seed": arguments.seed(self.random_state),
        }

    def _count(self) -> float | None:
        return self.n_components

    def _fresh_data(self, X: ArrayLike) -> Data:
        """Check the rows, and give the model its threads."""
        # scikit-learn's checks take longer than one row does, and have nothing to say of these.
        if not (
            type(X) is np.ndarray
            and X.shape[1:] == (getattr(self, "n_features_in_", None),)
            and X.dtype in _data.IN_PLACE
            and len(X) > 0
            and "feature_names_in_" not in vars(self)
        ):
            check_is_fitted(self)
            screened = _data.screened("X", X, self.missing == "fill")
            X = validate_data(self, screened, reset=False, **_data.TO_DATA)
        data = _data.readable(X)
        self._share_among_threads(data.shape[0])
        return data

    def _share_among_threads(self, rows: int) -> None:
        # One row wakes no thread, and counting the cores can take longer than it does.
        if rows > 1:
            self._model.set_threads(arguments.threads(self.n_jobs))


def _callers_level() -> int:
    """Count the frames up to the user's code, through any pipeline or wrapper."""
    frame, level = inspect.currentframe(), 0
    while frame is not None:
        package = frame.f_globals.get("__name__", "").partition(".")[0]
        if package not in ("rmtwhiten", "sklearn", "joblib"):
            break
        frame, level = frame.f_back, level + 1
    return level
