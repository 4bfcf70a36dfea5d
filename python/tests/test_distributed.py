"""Fits over MPI ranks."""

import subprocess
import sys
from pathlib import Path

import pytest
from support import DEADLINE_SECONDS, Floats, run_python

from rmtwhiten import SphericalGmm


def on_two_ranks(script: Path) -> str:
    command = ["mpirun", "-n", "2", sys.executable, "-m", "mpi4py", str(script)]
    child = subprocess.run(command, capture_output=True, text=True, timeout=DEADLINE_SECONDS)
    assert child.returncode == 0, child.stderr
    return child.stdout


def test_two_ranks_give_the_labels_of_one_process() -> None:
    assert on_two_ranks(Path(__file__).with_name("on_ranks.py")) == "[0, 1]\n"


def test_the_manuals_script(tmp_path: Path) -> None:
    manual = (Path(__file__).parents[2] / "docs" / "python.md").read_text("utf-8")
    (tmp_path / "script.py").write_text(manual.split("## MPI")[1].split("```")[1][len("python") :])
    assert on_two_ranks(tmp_path / "script.py").count("500") >= 2


def test_mpi4py_is_optional(X: Floats) -> None:
    assert run_python("import sys, rmtwhiten; print('mpi4py' in sys.modules)") == "False\n"
    with pytest.raises(TypeError, match="comm must be an mpi4py"):
        SphericalGmm().fit_distributed(X, None)
