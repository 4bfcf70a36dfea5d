"""Comparisons and child processes for the tests."""

import subprocess
import sys
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
# Reached only by a child that hangs.
DEADLINE_SECONDS = 120


def results(estimator: object) -> dict[str, Any]:
    """The fitted attributes, in a form that `==` compares exactly."""
    found = {name: value for name, value in vars(estimator).items() if name.endswith("_")}
    found["warnings_"] = [str(warning) for warning in found["warnings_"]]
    return {k: v.tolist() if isinstance(v, np.ndarray) else v for k, v in found.items()}


def run_python(code: str) -> str:
    command = [sys.executable, "-c", code]
    child = subprocess.run(command, capture_output=True, text=True, timeout=DEADLINE_SECONDS)
    assert child.returncode == 0, child.stderr
    return child.stdout
