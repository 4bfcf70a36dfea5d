"""The package gives the command line's results, to the bit."""

import json
import os
import subprocess
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from sklearn.datasets import load_digits
from support import Floats

from rmtwhiten import Simulator, SphericalGmm, SpikeTest, Whitener

pytestmark = pytest.mark.filterwarnings("ignore::rmtwhiten.FitWarning")


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)


def program(line: str) -> str:
    path = os.environ.get("RMTWHITEN_PROGRAM", "rmtwhiten")
    child = subprocess.run([path, *line.split()], capture_output=True, text=True)
    assert child.returncode == 0, child.stderr
    return child.stdout


def read(path: str) -> Any:
    return json.loads(Path(path).read_text())


@pytest.mark.parametrize(
    ("flags", "settings"),
    [
        ("", {}),
        ("-k 5 --seed 7 --starts 1", {"n_components": 5, "random_state": 7, "starts": 1}),
        ("--method moments --solver dense", {"method": "moments", "solver": "dense"}),
        ("--noise scaled --solver lanczos", {"noise": "scaled", "solver": "lanczos"}),
        ("--standardize --max-components 2", {"standardize": True, "max_components": 2}),
    ],
)
@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_mixtures(X: Floats, dtype: Any, flags: str, settings: dict[str, Any]) -> None:
    data = X.astype(dtype)
    np.save("x.npy", data)
    program(f"fit x.npy {flags} --model theirs.json --labels l.npy --probabilities p.npy")
    model = SphericalGmm(**settings).fit(data)
    model.save("ours.json")
    assert read("ours.json") == read("theirs.json")
    assert_array_equal(model.labels_, np.load("l.npy"))
    assert_array_equal(model.memberships_, np.load("p.npy"))

    program("predict ours.json x.npy --labels l.npy --probabilities p.npy")
    loaded = SphericalGmm.load("theirs.json")
    assert_array_equal(loaded.predict(data), np.load("l.npy"))
    assert_array_equal(loaded.predict_proba(data), np.load("p.npy"))


def test_the_diagnostics_of_structured_noise() -> None:
    data = load_digits().data[:400]
    np.save("x.npy", data)
    report = json.loads(program("fit x.npy --json --model theirs.json --means m.npy"))
    model = SphericalGmm().fit(data)
    saved = read("theirs.json")
    assert model.noise_model_ == saved["noise_model"] == "structured"
    assert_array_equal(model.means_, np.load("m.npy"))
    assert model.weights_.tolist() == saved["weights"]
    assert model.agreement_ == saved["agreement"]
    assert model.expected_mislabelled_share_ == saved["expected_mislabelled_share"]
    assert model.noise_variance_ == saved["fit"]["noise_variance"]
    assert len(model.candidates_) > 1
    keys = [
        "n_components",
        "gain",
        "standard_error",
        "runner_up",
        "modularity",
        "stability",
        "chosen",
    ]
    assert [tuple(vars(each).values()) for each in model.candidates_] == [
        tuple(each[key] for key in keys) for each in saved["candidates"]
    ]
    assert [each.kind for each in model.warnings_] == [each["kind"] for each in report["warnings"]]


@pytest.mark.parametrize(
    ("flags", "settings"),
    [
        ("", {}),
        ("-k 2 --center --uncorrected", {"n_components": 2, "center": True, "corrected": False}),
        ("-k 9 --unit-variance", {"n_components": 9, "unit_variance": True}),
        ("--unit-variance", {"unit_variance": True}),
        ("--noise scaled", {"noise": "scaled"}),
        ("--noise-variance 0.04 --seed 3", {"noise_variance": 0.04, "random_state": 3}),
    ],
)
def test_whiteners(X: Floats, flags: str, settings: dict[str, Any]) -> None:
    np.save("x.npy", X)
    program(f"whiten x.npy {flags} --model theirs.json --output s.npy --matrix w.npy")
    whitener = Whitener(**settings)
    assert_array_equal(whitener.fit_transform(X), np.load("s.npy"))
    assert_array_equal(whitener.matrix_, np.load("w.npy"))
    whitener.save("ours.json")
    assert read("ours.json") == read("theirs.json")

    program("transform ours.json x.npy --output t.npy")
    assert_array_equal(Whitener.load("theirs.json").transform(X), np.load("t.npy"))


def test_the_spike_test(X: Floats) -> None:
    np.save("x.npy", X)
    report = json.loads(program("spectrum x.npy --level 0.2 --noise scaled --json"))
    test = SpikeTest(level=0.2, noise="scaled").fit(X)
    assert test.threshold_ == report["threshold"]
    assert test.law_.noise_variance == report["noise_variance"]
    for name in ("eigenvalue", "strength", "inflation", "overlap"):
        assert [getattr(s, name) for s in test.spikes_] == [s[name] for s in report["spikes"]]


def test_the_simulator() -> None:
    flags = "-n 50 -p 20 --weights 3,1 --snr 4 --cosine 0.3 --seed 5"
    program(f"simulate {flags} --output x.npy --labels l.npy --means m.npy")
    simulator = Simulator([3, 1], 20, snr=4, cosine=0.3, random_state=5)
    data, labels = simulator.sample(50)
    assert_array_equal(data, np.load("x.npy"))
    assert_array_equal(labels, np.load("l.npy"))
    assert_array_equal(simulator.means, np.load("m.npy"))


def test_column_names_pass_both_ways(X: Floats) -> None:
    frame = pd.DataFrame(X).add_prefix("gene")
    frame.to_csv("x.csv", index=False)
    program("fit x.csv --model theirs.json")
    SphericalGmm().fit(frame).save("ours.json")
    assert list(SphericalGmm.load("theirs.json").feature_names_in_) == list(frame.columns)
    assert read("ours.json")["fit"]["feature_names"] == list(frame.columns)
