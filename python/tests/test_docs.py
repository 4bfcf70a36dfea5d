"""The manual's and the docstrings' examples run, and nothing public goes unmentioned."""

import doctest
import inspect
import re
from pathlib import Path
from typing import Any

import matplotlib
import pytest
from support import Floats

import rmtwhiten

MANUAL = Path(__file__).parents[2] / "docs" / "python.md"


@pytest.mark.filterwarnings("ignore::rmtwhiten.FitWarning")
def test_the_manual(tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.chdir(tmp_path)
    matplotlib.use("agg")
    blocks = re.findall(r"```python\n(.*?)```", MANUAL.read_text(encoding="utf-8"), re.DOTALL)
    names: dict[str, Any] = {}
    exec("\n".join(block for block in blocks if "adata" not in block), names)
    assert names["model"].noise_model_ == "structured"


@pytest.mark.parametrize("name", ["Simulator", "SphericalGmm", "SpikeTest", "Whitener"])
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
