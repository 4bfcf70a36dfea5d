"""What the estimators share: reading data and settings, and taking on a fit's results."""

import inspect
import warnings
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import BaseEstimator
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted, validate_data

from . import _arguments as arguments
from . import _batches, _data, _labels, _native
from ._progress import Printer
from ._records import FitWarning, Spike
from ._types import Data, FilePath, Floats, InBatches, Indices, RandomState

Self = TypeVar("Self", bound="Estimator")


class Estimator(BaseEstimator):
    """An analysis of a covariance."""

    noise: str
    standardize: bool
    counts: bool | str
    missing: str
    missing_value: float | None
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
        # A subclass may need arguments, so their defaults come from the class of this package.
        ours = next(each for each in type(self).__mro__ if each.__module__.startswith("rmtwhiten."))
        super().__setstate__(vars(ours()) | state)

    def _fills(self) -> bool:
        return self.missing == "fill" or self.missing_value is not None

    def _insists_on_counts(self) -> bool:
        return not isinstance(self.counts, str) and bool(self.counts)

    def _counts(self) -> bool | None:
        """Return None for Rust's default, which warns of data that looks like counts."""
        return arguments.flag("counts", self.counts) or None

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        tags.input_tags.allow_nan = self._fills()
        tags.input_tags.positive_only = self._insists_on_counts()
        return tags

    def _settings(self) -> dict[str, Any]:
        verbose, most, code = self.verbose, self.max_components, self.missing_value
        detail = verbose if isinstance(verbose, bool) else arguments.count("verbose", verbose)
        return {
            "noise": arguments.word("noise", self.noise),
            "standardize": arguments.flag("standardize", self.standardize),
            "counts": self._counts(),
            "missing": arguments.word("missing", self.missing),
            "missing_value": None if code is None else arguments.number("missing_value", code),
            "level": arguments.number("level", self.level),
            "max_components": None if most is None else arguments.count("max_components", most),
            "threads": arguments.threads(self.n_jobs),
            "report": Printer(type(self).__name__, every_step=detail > 1) if detail else None,
        }

    def _stand_in(self: Self) -> Self:
        """Return a copy for validation to record the columns in, since a fit may yet fail."""
        twin = object.__new__(type(self))
        twin.__dict__.update(vars(self))
        return twin

    def _training_data(
        self, X: Any, least_rows: int = 2, conversion: dict[str, Any] = _data.TO_DATA
    ) -> tuple[Data, list[str] | None]:
        if conversion is _data.TO_DATA and _data.is_plain(X) and min(X.shape) >= 2:
            return _data.readable(X), None
        scratch = self._stand_in()
        screened = _data.screened("X", X, self._fills())
        # A lone column of counts has the same share in every row.
        least_columns = 2 if self._insists_on_counts() else 1
        least = {"ensure_min_samples": least_rows, "ensure_min_features": least_columns}
        data = validate_data(scratch, screened, **least, **conversion)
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
            _issue(str(warning))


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
    counts_: bool
    depth_: float | None
    batches_: NDArray[Any] | None
    batch_offsets_: Floats | None
    batch_variance_share_: float | None
    _model: _native.Mixture | _native.Whitening

    def __setstate__(self, state: dict[str, Any]) -> None:
        # A fitted pickle of an earlier release lacks these.
        if "_model" in state:
            later = dict.fromkeys(["depth_", "batches_", "batch_offsets_", "batch_variance_share_"])
            state = later | {"counts_": state["_model"].settings()["counts"]} | state
        super().__setstate__(state)

    def save(self, path: FilePath) -> None:
        """Write the JSON that Rust and the command line read. It says nothing of single rows."""
        check_is_fitted(self)
        self._model.save(path)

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

    def _adopt(self, results: dict[str, Any]) -> None:
        results["batches"] = _labels.saved(*(results["batches"] or ([], None)))
        super()._adopt(results)

    def _fresh_data(self, X: Any, batches: ArrayLike | None) -> Data | InBatches:
        """Check the rows, and give the model its threads."""
        given = X
        if not self._is_plain_array(X):
            check_is_fitted(self)
            screened = _data.screened("X", X, self._fills())
            X = self._with_all_columns(screened)
            if X is None:
                X = validate_data(self, screened, reset=False, **_data.TO_DATA)
        data = _data.readable(X)
        self._share_among_threads(data.shape[0])
        if batches is None and self.batches_ is None:
            return data
        rows = (
            data if batches is None else _batches.for_fresh_rows(data, batches, given, self._seen())
        )
        for kind, text in self._model.warnings_for(rows):
            _issue(f"{kind}: {text}")
        return rows

    def _seen(self) -> dict[str, int]:
        """Return the number of each batch, by its text, since a saved model keeps no more."""
        names = [] if self.batches_ is None else map(str, self.batches_.tolist())
        return dict(zip(names, self._model.batch_numbers(), strict=True))

    def _is_plain_array(self, X: Any) -> bool:
        """Whether it also has the columns that the fit had."""
        own = vars(self)
        has_columns = _data.is_plain(X) and X.shape[1] == own.get("n_features_in_")
        return has_columns and "feature_names_in_" not in own

    def _with_all_columns(self, frame: Any) -> NDArray[Any] | None:
        """Add NaNs for the columns that `frame` lacks, if it has half and the model fills."""
        wanted = list(getattr(self, "feature_names_in_", [])) if self._fills() else []
        names = list(getattr(frame, "column_names", getattr(frame, "columns", [])))
        if not (
            names and set(names) < set(wanted) and len(wanted) / 2 <= len(set(names)) == len(names)
        ):
            return None
        values = _data.matrix("X", frame)
        places = {name: place for place, name in enumerate(wanted)}
        whole = np.full((len(values), len(wanted)), np.nan, values.dtype)
        whole[:, [places[name] for name in names]] = values
        lacking = len(wanted) - len(names)
        _issue(f"lacking_columns: filled {lacking} of {len(wanted)} columns, which X does not have")
        return whole

    def _share_among_threads(self, rows: int) -> None:
        # One row wakes no thread.
        if rows > 1:
            self._model.set_threads(arguments.threads(self.n_jobs))


def _issue(message: str) -> None:
    """Warn at the user's own code, past any pipeline or wrapper."""
    frame, level = inspect.currentframe(), 0
    while frame is not None:
        package = frame.f_globals.get("__name__", "").partition(".")[0]
        if package not in ("rmtwhiten", "sklearn", "joblib"):
            break
        frame, level = frame.f_back, level + 1
    # A new warning, since a filter may raise it and so hang the caller's frames on it.
    warnings.warn(message, FitWarning, stacklevel=level + 1)
