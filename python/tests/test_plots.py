"""What the pictures hold."""

import sys

import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_array_equal
from scipy.integrate import trapezoid
from support import Floats

from rmtwhiten import Simulator, SpikeTest, plot_scores, plot_spectrum


@pytest.mark.parametrize(("rows", "snr", "scale"), [(600, 8, "linear"), (100, 300, "symlog")])
def test_the_law_covers_as_much_as_the_histogram(rows: int, snr: float, scale: str) -> None:
    test = SpikeTest().fit(Simulator([1, 1, 1], 200, snr=snr).sample(rows)[0])
    ax = plot_spectrum(test, ax=Figure().subplots())
    law, threshold, spikes = (np.asarray(line.get_xydata()).T for line in ax.lines)
    counts, edges, _ = ax.patches[0].get_data()  # type: ignore[attr-defined]
    assert counts.sum() == len(test.eigenvalues_) - len(test.spikes_)
    assert trapezoid(law[1], law[0]) == pytest.approx(counts @ np.diff(edges), rel=1e-3)
    assert threshold[0, 0] == test.threshold_
    assert spikes[0].tolist() == [spike.eigenvalue for spike in test.spikes_]
    assert ax.get_xscale() == scale
    assert ax.get_xlim()[1] > spikes[0, 0]


def test_scores_are_drawn_by_label(X: Floats) -> None:
    labels = np.where(X[:, 5] > 0, "up", "down")
    ax = plot_scores(X, labels, ax=Figure().subplots())
    assert [points.get_label() for points in ax.collections] == ["down", "up"]
    assert_array_equal(np.asarray(ax.collections[1].get_offsets()), X[labels == "up", :2])
    ax = plot_scores(X[:, :1], ax=Figure().subplots())
    assert sum(bar.get_height() for bar in ax.containers[0]) == len(X)
    with pytest.raises(ValueError, match="labels must have the shape"):
        plot_scores(X, labels[1:])


def test_without_matplotlib_the_error_says_so(X: Floats, monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(ImportError, match="pip install matplotlib"):
        plot_scores(X)
