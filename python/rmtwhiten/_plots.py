"""Pictures of a spectrum and of scores. matplotlib is imported only when one is drawn."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_is_fitted

from . import _data
from ._spectrum import SpikeTest

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_LEGEND_ENTRIES = 20
# Spikes past this multiple of the threshold would squeeze the histogram on a linear axis.
LINEAR_SPAN = 2.0


def plot_spectrum(test: SpikeTest, *, ax: Axes | None = None) -> Axes:
    """Draw the eigenvalues of a fitted `SpikeTest` against the law of the noise.

    If the spikes are far out, the axis is logarithmic past the threshold. Without `ax`, it
    makes a new figure. It returns the axes.
    """
    if not isinstance(test, SpikeTest):
        raise TypeError(f"test must be a fitted SpikeTest, not a {type(test).__name__}")
    check_is_fitted(test)
    ax, law = _axes(ax), test.law_
    spikes, rest = np.split(test.eigenvalues_, [len(test.spikes_)])

    ends = min(law.lower_edge, rest.min(initial=np.inf)), max(law.upper_edge, rest.max(initial=0))
    bins = np.linspace(*ends, _bin_count(len(rest)) + 1)
    counts = np.histogram(rest, bins)[0]
    ax.stairs(counts, bins, fill=True, color="C0", alpha=0.6, label="other eigenvalues")
    # The law counts the zeros that more columns than rows bring, and the histogram does not.
    per_density = len(rest) * (bins[1] - bins[0]) / (1 - law.mass_at_zero)
    # Points crowd at the edges, where the density is steep.
    shares = np.sin(np.linspace(0, np.pi / 2, 240)) ** 2
    x = law.lower_edge + shares * (law.upper_edge - law.lower_edge)
    ax.plot(x, per_density * law.density(x), color="black", label="Marchenko–Pastur law")
    ax.axvline(test.threshold_, color="C2", linestyle="--", label="threshold")
    # The density has a pole at 0 for a square matrix, which must not set the scale.
    top = 1.35 * counts.max(initial=1)
    label = f"{len(spikes)} spike{'' if len(spikes) == 1 else 's'}"
    ax.plot(spikes, np.full(len(spikes), 0.03 * top), "v", color="C1", label=label)
    if test.eigenvalues_[0] > LINEAR_SPAN * test.threshold_:
        _compress(ax, test.threshold_, test.eigenvalues_[0])
    ax.set_ylim(0, top)
    ax.set_ylabel("eigenvalues in the bin")
    ax.set_xlabel("eigenvalue" + ("" if ax.get_xscale() == "linear" else " (log past threshold)"))
    ax.legend(loc="upper right")
    return ax


def plot_scores(
    scores: ArrayLike, labels: ArrayLike | None = None, *, ax: Axes | None = None
) -> Axes:
    """Draw the first two columns of `scores`, or a histogram if there is only one.

    The scores are usually a mixture's `discriminants`, and the `labels` that colour them its
    `labels_`. Without `ax`, it makes a new figure. It returns the axes.
    """
    points = _data.matrix("scores", scores)
    groups = np.zeros(len(points)) if labels is None else np.asarray(labels)
    if groups.shape != (len(points),):
        raise ValueError(f"labels must have the shape ({len(points)},), not {groups.shape}")
    ax, (names, members) = _axes(ax), np.unique(groups, return_inverse=True)
    bins = np.histogram_bin_edges(points[:, 0], _bin_count(len(points))).tolist()
    for index, name in enumerate(map(str, names)):
        rows, colour = points[members == index], _colour(index)
        if points.shape[1] == 1:
            ax.hist(rows[:, 0], bins, color=colour, alpha=0.65, label=name)
        else:
            x, y, marker = rows[:, 0], rows[:, 1], "os^D"[index // 10 % 4]
            ax.scatter(x, y, s=10, color=colour, marker=marker, alpha=0.7, linewidths=0, label=name)
    ax.set_xlabel("score 0")
    ax.set_ylabel("rows" if points.shape[1] == 1 else "score 1")
    if labels is not None:
        marks = ax.get_legend_handles_labels()[0][:MOST_LEGEND_ENTRIES]
        title = (
            "label" if len(names) <= len(marks) else f"first {len(marks)} of {len(names)} labels"
        )
        ax.legend(
            handles=marks, title=title, loc="upper left", bbox_to_anchor=(1, 1), markerscale=2
        )
    return ax


def _axes(given: Axes | None) -> Axes:
    if given is not None:
        return given
    try:
        from matplotlib import pyplot
    except ImportError as error:
        raise ImportError("drawing needs matplotlib: pip install matplotlib") from error
    return pyplot.subplots(layout="constrained")[1]


def _colour(index: int) -> tuple[float, float, float, float]:
    """One of twenty colours, of which the ten dark ones come first."""
    from matplotlib import colormaps

    return colormaps["tab20"](2 * (index % 10) + index // 10 % 2)


def _bin_count(values: int) -> int:
    return int(np.clip(2 * np.sqrt(values), 5, 60))


def _compress(ax: Axes, threshold: float, largest: float) -> None:
    """Give half of the axis to the values up to `threshold`, and half to the rest."""
    ax.set_xscale("symlog", linthresh=threshold, linscale=np.log10(largest / threshold))
    ticks = [0, threshold / 2, *np.geomspace(threshold, largest, 4)]
    rounded = [float(f"{tick:.2g}") for tick in ticks]
    ax.set_xticks(rounded, [f"{tick:g}" for tick in rounded])
    ax.minorticks_off()
    ax.set_xlim(0, largest * (largest / threshold) ** 0.08)
