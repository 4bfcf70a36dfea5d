"""Fits over MPI ranks."""

import subprocess
import sys
from pathlib import Path

import pytest
from support import DEADLINE_SECONDS, Floats, run_python

from rmtwhiten import SphericalGmm


def test_two_ranks_give_the_labels_of_one_process() -> None:
    script = Path(__file__).with_name("on_ranks.py")
    command = ["mpirun", "-n", "2", sys.executable, "-m", "mpi4py", str(script)]
    child = subprocess.run(command, capture_output=True, text=True, timeout=DEADLINE_SECONDS)
    assert (child.returncode, child.stdout) == (0, "[0, 1]\n"), child.stderr


def test_mpi4py_is_optional(X: Floats) -> None:
    assert run_python("import sys, rmtwhiten; print('mpi4py' in sys.modules)") == "False\n"
    with pytest.raises(TypeError, match="comm must be an mpi4py"):
        SphericalGmm().fit_distributed(X, None)
