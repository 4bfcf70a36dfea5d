"""Data that the tests share."""

import numpy as np
import pytest
from numpy.typing import NDArray

from rmtwhiten import Simulator


@pytest.fixture
def X() -> NDArray[np.float64]:
    """Three clear components, on which no fit warns."""
    return Simulator([5, 3, 2], 60, snr=30).sample(400)[0]
