"""The manual's and the docstrings' examples run, and nothing public goes unmentioned."""

import doctest
import inspect
import re
import warnings
from pathlib import Path
from typing import Any

import matplotlib
import pytest
from anndata import AnnData
from scipy.sparse import csr_matrix
from sklearn.metrics import adjusted_rand_score
from support import Floats, draw_counts

import rmtwhiten

PAGES = Path(__file__).parents[2]


def run(page: str, **names: Any) -> dict[str, Any]:
    """Run the page's Python, but for what needs `mpirun`, and return its variables."""
    matplotlib.use("agg")
    blocks = re.findall(r"```python\n(.*?)```", (PAGES / page).read_text("utf-8"), re.DOTALL)
    with warnings.catch_warnings():
        exec("\n".join(block for block in blocks if "mpi4py" not in block), names)
    return names


@pytest.mark.filterwarnings("ignore::rmtwhiten.FitWarning")
def test_the_manual(tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.chdir(tmp_path)
    counts, truth = draw_counts()
    adata = AnnData(csr_matrix(counts, dtype="f4"))
    names = run("docs/python.md", adata=adata)
    assert names["model"].noise_model_ == "structured"
    assert adjusted_rand_score(truth, adata.obs["component"]) > 0.95
    blocks = sorted(
        sorted(int(gene) // 10 for gene in genes) for genes in names["markers"].values()
    )
    assert blocks == [[0] * 10, [1] * 10, [2] * 10]
    guided = run("docs/noise.md")
    assert (guided["guided"].labels_ == guided["digit"][:1500]).mean() > 0.85
    assert 0.8 < run("docs/whitening.md")["later"].var(axis=0).mean() < 1.25
    batches = run("docs/batches.md")
    assert adjusted_rand_score(batches["kind"], batches["model"].labels_) > 0.97
    assert run("python/package.md")["scores"].shape == (1797, 20)


@pytest.mark.parametrize(
    "name", ["GmmClassifier", "Simulator", "SphericalGmm", "SpikeTest", "Whitener"]
)
def test_the_docstrings(name: str) -> None:
    failed, attempted = doctest.testmod(inspect.getmodule(getattr(rmtwhiten, name)))
    assert failed == 0 < attempted


@pytest.mark.parametrize("name", rmtwhiten.__all__)
def test_the_source_can_be_found(name: str) -> None:
    assert re.search(rf"^(class|def) {name}\b", inspect.getsource(getattr(rmtwhiten, name)), re.M)


@pytest.mark.parametrize("name", ["SphericalGmm", "Whitener", "SpikeTest"])
def test_settings_and_results_are_documented_and_annotated(X: Floats, name: str) -> None:
    kind = getattr(rmtwhiten, name)
    public = {each for each in vars(kind().fit(X)) if not each.startswith("_")}
    assert public <= set(re.findall(r"\w+", kind.__doc__))
    annotated = {each for base in kind.__mro__ for each in getattr(base, "__annotations__", {})}
    assert {each for each in public if each.endswith("_")} <= annotated | set(dir(kind))


@pytest.mark.filterwarnings("ignore::rmtwhiten.FitWarning")
def test_the_worked_example(tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.chdir(tmp_path)
    names = run("docs/example.md")
    leading = [set(names["words"][columns]) for columns in names["top"]]
    for word in ("pope", "teresa", "charles", "harriman"):
        assert any(word in each for each in leading)
    assert "pope" in leading[names["model"].predict(names["row"])[0]]
    assert (names["guided"].labels_[names["named"]] == 3).all()
