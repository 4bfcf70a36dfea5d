"""What is read in place, what is converted, and what is refused."""

import sys
import tracemalloc
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from support import Floats, results, run_python

from rmtwhiten import Simulator, SphericalGmm, SpikeTest, Whitener

KINDS = [SphericalGmm, Whitener, SpikeTest]


def mapped(array: Any, folder: Path) -> Any:
    np.save(folder / "x.npy", array)
    return np.load(folder / "x.npy", mmap_mode="r")


def spread(array: Any) -> Any:
    """The same entries with NaNs between them, which a wrong stride would read."""
    wide = np.full((2 * array.shape[0], 3 * array.shape[1]), np.nan, array.dtype)
    wide[::2, 1::3] = array
    return wide[::2, 1::3]


LAYOUTS: dict[str, Callable[[Any, Path], Any]] = {
    "rows": lambda array, _: array.copy(),
    "columns": lambda array, _: np.asfortranarray(array),
    "strided": lambda array, _: spread(array),
    "reversed": lambda array, _: array[::-1, ::-1].copy()[::-1, ::-1],
    "mapped": mapped,
    "frame": lambda array, _: pd.DataFrame(array),
}


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_floats_are_read_where_they_lie(layout: str, dtype: Any, tmp_path: Path) -> None:
    plain = Simulator([2, 1], 400, snr=60).sample(1000)[0].astype(dtype)
    data, expected = LAYOUTS[layout](plain, tmp_path), SphericalGmm(2).fit(plain)
    # The first data frame makes scikit-learn import more modules.
    SphericalGmm(2).fit(data)
    tracemalloc.start()
    try:
        model = SphericalGmm(2).fit(data)
        labels = model.predict(data)
        Whitener(2).fit(data).transform(data)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < plain.nbytes / 10
    assert_array_equal(labels, expected.labels_)
    assert_allclose(model.means_, expected.means_, atol=100 * np.finfo(dtype).eps)


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_a_fit_of_400_mb_adds_under_a_tenth_to_peak_memory() -> None:
    added = run_python("""
import re, numpy as np, rmtwhiten
peak = lambda: 1024 * int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
X = np.random.default_rng(0).standard_normal((50_000, 1000))
X[::2, :10] += 2
before = peak()
rmtwhiten.SphericalGmm(2, n_jobs=2).fit(X)
print(peak() - before)
""")
    assert int(added) < 40e6


def unaligned(array: Any) -> Any:
    records = np.zeros(array.shape, dtype=[("flag", "u1"), ("value", "f8")])
    records["value"] = array
    return records["value"]


@pytest.mark.parametrize(
    "convert",
    [
        np.ndarray.tolist,
        lambda array: array.astype(np.longdouble),
        lambda array: array.astype(">i2"),
        lambda array: array.astype(">f8"),
        lambda array: array.astype(object),
        lambda array: pd.DataFrame(array).astype({0: "Int64", 1: "int8"}).to_numpy().copy("C"),
        np.ma.masked_invalid,
        unaligned,
    ],
)
def test_other_types_are_converted(X: Floats, convert: Callable[[Any], Any]) -> None:
    whole = np.round(40 * X)
    assert results(SphericalGmm(3).fit(convert(whole))) == results(SphericalGmm(3).fit(whole))


def test_column_names_are_kept_checked_and_forgotten(X: Floats) -> None:
    frame = pd.DataFrame(X).add_prefix("x")
    model = SphericalGmm(3).fit(frame)
    assert list(model.feature_names_in_) == list(frame.columns)
    with pytest.raises(ValueError, match="same order"):
        model.predict(frame[frame.columns[::-1]])
    assert not hasattr(model.fit(X), "feature_names_in_")


def with_entry(array: Floats, value: float) -> Floats:
    array[7, 2] = value
    return array


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    ("spoil", "error", "message"),
    [
        (lambda X: sparse.csr_array(with_entry(X, np.nan)), ValueError, "row 7, column 2 .* NaN"),
        (lambda X: with_entry(X, np.nan), ValueError, "row 7, column 2 .* NaN"),
        (lambda X: with_entry(X, -np.inf), ValueError, "row 7, column 2 .* infinite"),
        (lambda X: pd.DataFrame(with_entry(X, np.nan), dtype="Float64"), ValueError, "row 7, col"),
        (lambda X: np.ma.masked_equal(with_entry(X, -99), -99), ValueError, "masked entries"),
        (lambda X: pd.DataFrame({"x": X[:, 0], "tissue": "liver"}), ValueError, "liver"),
        (lambda X: "data.csv", TypeError, "array of numbers, not 'data.csv'"),
        (lambda X: type("AnnData", (), {"X": X})(), TypeError, "adata.X"),
        (lambda X: X + 1j, ValueError, "Complex"),
        (lambda X: X[0], ValueError, "Expected 2D"),
        (lambda X: X[None], ValueError, "dim 3"),
        (lambda X: X[:0], ValueError, "0 sample"),
        (lambda X: np.broadcast_to(X[0], X.shape), ValueError, "no variation"),
        (lambda X: X * 1e200, ValueError, "rescale"),
    ],
)
def test_bad_data_is_named(
    X: Floats, kind: Any, spoil: Callable[[Floats], Any], error: type[Exception], message: str
) -> None:
    with pytest.raises(error, match=message):
        kind().fit(spoil(X))


DAYS = np.arange("2020-01-01", "2020-01-05", dtype="M8[D]").astype("M8[ns]")
SPANS, SIZES = DAYS - DAYS[0], [1.5, 2.0, 7.0, 4.0]


@pytest.mark.parametrize(
    ("table", "column"),
    [
        (DAYS.reshape(2, 2), "0"),
        (SPANS.reshape(2, 2), "0"),
        (list(zip(SIZES, DAYS, strict=True)), "1"),
        (np.array(list(zip(SIZES, SPANS, strict=True)), dtype=object), "1"),
        (pd.DataFrame({"size": SIZES, "when": DAYS}).to_records(index=False), "'when'"),
        *(
            (pd.DataFrame({"size": SIZES, "when": when}), "'when'")
            for days in [pd.DatetimeIndex(DAYS)]
            for when in (days, SPANS, days.date, days.tz_localize("UTC"), days.to_period("D"))
        ),
        (pd.DataFrame({"size": SIZES, "when": pd.Categorical(DAYS)}), "'when'"),
        *(
            (pl.DataFrame({"size": SIZES, "when": pl.Series(range(4)).cast(dtype)}), "'when'")
            for dtype in (pl.Date, pl.Datetime, pl.Duration, pl.Time)
        ),
    ],
)
def test_dates_and_durations_are_refused(X: Floats, table: Any, column: str) -> None:
    whitener = Whitener(3).fit(X)
    for use in (SphericalGmm().fit, whitener.transform, whitener.inverse_transform):
        with pytest.raises(TypeError, match=f"^column {column} of X holds dates or durations"):
            use(table)


@pytest.mark.parametrize("kind", KINDS)
def test_a_setting_of_the_wrong_type_is_named(X: Floats, kind: Any) -> None:
    for name in kind().get_params():
        with pytest.raises(TypeError, match=f"^{name} must be"):
            kind(**{name: [2]}).fit(X)


@pytest.mark.parametrize(
    ("estimator", "message"),
    [
        (SphericalGmm(0), "number of components must be at least 1"),
        (SphericalGmm(-1), "n_components must not be negative"),
        (SphericalGmm(10**30), "n_components is .* too large"),
        (SphericalGmm(400), "too few rows"),
        (SphericalGmm(method="em"), "method must be one of bayes"),
        (SphericalGmm(noise="diagonal"), "noise must be one of auto"),
        (SphericalGmm(solver="arpack"), "solver must be one of auto"),
        (SphericalGmm(missing="drop"), "one of error, fill"),
        (SphericalGmm(starts=0), "starts"),
        (SphericalGmm(level=float("nan")), "level"),
        (SphericalGmm(eigen_tolerance=2), "tolerance"),
        (SphericalGmm(random_state=-1), "random_state"),
        (SphericalGmm(n_jobs=0), "n_jobs"),
        (SphericalGmm(n_jobs=10**6), "threads"),
        (Whitener(61), "at most the 60 columns"),
        (Whitener(noise="structured"), "the noise must be"),
        (Whitener(dtype="int32"), "dtype must be float64 or float32"),
        (Whitener(dtype="half a float"), "dtype must be float64 or float32"),
        (Whitener(noise_variance=0), "noise variance"),
        (SpikeTest(max_components=0), "maximum number of components"),
    ],
    ids=repr,
)
def test_a_setting_out_of_range_is_named(X: Floats, estimator: Any, message: str) -> None:
    with pytest.raises(ValueError, match=message):
        estimator.fit(X)


def test_a_failed_fit_leaves_the_last_one_whole(X: Floats) -> None:
    model = SphericalGmm(3).fit(X)
    before = results(model)
    with pytest.raises(ValueError, match="no variation"):
        model.fit(pd.DataFrame(np.ones((9, 2)), columns=["a", "b"]))
    assert results(model) == before
