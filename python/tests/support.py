"""Comparisons and child processes for the tests."""

import subprocess
import sys
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
# Reached only by a child that hangs.
DEADLINE_SECONDS = 120


def draw_counts(rows: int = 300, columns: int = 120) -> tuple[Any, Any]:
    """Three groups, each with ten columns of its own, in rows of very unequal depth."""
    random = np.random.default_rng(0)
    truth = np.arange(rows) % 3
    rates = np.where(np.arange(columns) // 10 == truth[:, None], 4, 0.2)
    return random.poisson(rates * random.lognormal(0.5, 0.7, (rows, 1))), truth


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
