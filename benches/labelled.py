"""Score and time clustering beside its peers, on a folder of labelled data sets.

Each .npz file there holds a matrix `x`, with a sample in each row, and their classes `y`. What
comes before the first "-" of its name is its kind. Needs rmtwhiten, scikit-learn and leidenalg.
"""

import argparse
import sys
import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from statistics import fmean, geometric_mean
from typing import Any

import igraph
import leidenalg
import numpy as np
from numpy.typing import NDArray
from rmtwhiten import SphericalGmm
from scipy.optimize import linear_sum_assignment
from sklearn.cluster import AgglomerativeClustering, KMeans, SpectralClustering
from sklearn.covariance import OAS
from sklearn.decomposition import PCA
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import adjusted_rand_score, silhouette_score
from sklearn.mixture import GaussianMixture
from sklearn.neighbors import kneighbors_graph
from sklearn.semi_supervised import LabelSpreading

Array = NDArray[Any]
# From the rows, K and a seed to labels.
Method = Callable[[Array, int, int], Array]
OURS = "rmtwhiten"
NEIGHBOURS = 15
# Long enough for the threads of the previous contestant to stop spinning.
PAUSE_SECONDS = 0.1


def scores(x: Array, seed: int) -> Array:
    return np.asarray(PCA(min(30, len(x) - 1, x.shape[1]), random_state=seed).fit_transform(x))


def k_means(x: Array, k: int, seed: int) -> Array:
    return np.asarray(KMeans(k, n_init=10, random_state=seed).fit_predict(x))


def spectral(x: Array, k: int, seed: int) -> Array:
    peer = SpectralClustering(
        k, affinity="nearest_neighbors", n_neighbors=NEIGHBOURS, random_state=seed
    )
    return np.asarray(peer.fit_predict(scores(x, seed)))


def by_silhouette(x: Array, _: int, seed: int) -> Array:
    points = scores(x, seed)
    partitions = (k_means(points, k, seed) for k in range(2, min(21, len(x))))
    return max(partitions, key=lambda labels: silhouette_score(points, labels))


def leiden(x: Array, _: int, seed: int) -> Array:
    edges = np.transpose(kneighbors_graph(scores(x, seed), NEIGHBOURS).nonzero())
    graph = igraph.Graph(len(x), edges.tolist()).simplify()
    found = leidenalg.find_partition(graph, leidenalg.RBConfigurationVertexPartition, seed=seed)
    return np.array(found.membership)


K_GIVEN: dict[str, Method] = {
    OURS: lambda x, k, seed: SphericalGmm(k, random_state=seed).fit_predict(x),
    "PCA, k-means": lambda x, k, seed: k_means(scores(x, seed), k, seed),
    "PCA, spectral": spectral,
    "PCA, Ward": lambda x, k, seed: AgglomerativeClustering(k).fit_predict(scores(x, seed)),
    "spherical EM": lambda x, k, seed: GaussianMixture(
        k, covariance_type="spherical", random_state=seed
    ).fit_predict(x),
}
K_CHOSEN: dict[str, Method] = {
    OURS: lambda x, _, seed: SphericalGmm(random_state=seed).fit_predict(x),
    "silhouette": by_silhouette,
    "Leiden": leiden,
}


@dataclass(frozen=True)
class Result:
    """One method on one set, averaged over seeds."""

    score: float
    seconds: float
    # The share of the seeds whose K is within a factor of 2 of the number of classes.
    near: float


def measure(method: Method, x: Array, y: Array, seeds: int) -> Result:
    k, runs = len(np.unique(y)), []
    time.sleep(PAUSE_SECONDS)
    for seed in range(seeds):
        start = time.perf_counter()
        labels = method(x, k, seed)
        seconds = time.perf_counter() - start
        is_near = k / 2 <= len(np.unique(labels)) <= 2 * k
        runs.append((adjusted_rand_score(y, labels), seconds, is_near))
    return Result(*(fmean(column) for column in zip(*runs, strict=True)))


def print_row(name: str, cells: list[str]) -> None:
    print(f"| {name} | {' | '.join(cells)} |")


def print_table(
    title: str, methods: dict[str, Method], sets: dict[str, tuple[Array, Array]], seeds: int
) -> dict[str, float]:
    """Returns our score on each set."""
    print(f"\n{title}: adjusted Rand index (seconds), as means of {seeds} seeds\n")
    print_row("set", list(methods))
    print("|---" * (len(methods) + 1) + "|")
    table = {}
    for name, (x, y) in sets.items():
        table[name] = [measure(method, x, y, seeds) for method in methods.values()]
        print_row(name, [f"{r.score:.3f} ({r.seconds:.3f})" for r in table[name]])
        sys.stdout.flush()
    for kind in sorted({name.split("-")[0] for name in sets}):
        rows = [row for name, row in table.items() if name.split("-")[0] == kind]
        means = [f"{fmean(r.score for r in column):.3f}" for column in zip(*rows, strict=True)]
        print_row(f"mean of {len(rows)} {kind}", means)
    columns = list(zip(*table.values(), strict=True))
    times = [geometric_mean(r.seconds for r in column) for column in columns]
    print_row("mean of all", [f"{fmean(r.score for r in column):.3f}" for column in columns])
    print_row("time over ours, geometric mean", [f"{t / times[0]:.2f}" for t in times])
    totals = [sum(r.seconds for r in column) for column in columns]
    print_row("time over ours, in total", [f"{t / totals[0]:.2f}" for t in totals])
    print_row("sets with K within 2×", [f"{sum(r.near for r in column):.1f}" for column in columns])
    return {name: row[0].score for name, row in table.items()}


def print_warned(sets: dict[str, tuple[Array, Array]], ours: dict[str, float]) -> None:
    def is_warned(x: Array, y: Array) -> bool:
        found = SphericalGmm(len(np.unique(y))).fit(x).warnings_
        return any(warning.kind != "constant_columns" for warning in found)

    warned = {name for name, (x, y) in sets.items() if is_warned(x, y)}
    for title, names in (("with a warning", warned), ("with none", set(sets) - warned)):
        if names:
            print(f"{len(names)} sets {title} score {fmean(ours[name] for name in names):.3f}.")


def print_held_out(sets: dict[str, tuple[Array, Array]], seeds: int) -> None:
    """Fits to two thirds of the rows, and labels the others."""
    pairs, likelier = [], 0
    for x, y in sets.values():
        for seed in range(seeds):
            fresh, seen = np.split(np.random.default_rng(seed).permutation(len(x)), [len(x) // 3])
            model = SphericalGmm(len(np.unique(y)), random_state=seed).fit(x[seen])
            held_out = adjusted_rand_score(y[fresh], model.predict(x[fresh]))
            pairs.append((adjusted_rand_score(y[seen], model.labels_), held_out))
            lone = SphericalGmm(1, random_state=seed).fit(x[seen])
            gains = model.score_samples(x[fresh]) - lone.score_samples(x[fresh])
            likelier += gains.mean() >= -gains.std() / np.sqrt(len(gains))
    training, held_out = np.mean(pairs, axis=0)
    print(f"With a third held out, those rows score {held_out:.3f}, and the rest {training:.3f}.")
    print(f"On {likelier / seeds:.1f} sets they are as likely at the true K as at 1, or more.")


def print_stability(sets: dict[str, tuple[Array, Array]], seeds: int) -> None:
    """Compares two fits that each lack another 5% of the rows."""
    indices = []
    for (x, y), seed in product(sets.values(), range(seeds)):
        order, cut = np.random.default_rng(seed).permutation(len(x)), len(x) // 20
        shared = order[2 * cut :]
        parts = [np.sort(np.r_[shared, order[first : first + cut]]) for first in (0, cut)]
        for k in (len(np.unique(y)), None):
            fits = (SphericalGmm(k).fit_predict(x[part])[np.isin(part, shared)] for part in parts)
            indices.append(adjusted_rand_score(*fits))
    given, chosen = fmean(indices[::2]), fmean(indices[1::2])
    print(f"Fits that lack other rows agree to {given:.3f} with K given, and {chosen:.3f} without.")


def sureness(shares: Array, y: Array) -> list[float]:
    """The share right, the mean top probability, the share wrong at over .99, and the log loss."""
    top, is_right = shares.max(axis=1), shares.argmax(axis=1) == y
    loss = -np.log(shares[np.arange(len(y)), y].clip(1e-6)).mean()
    return [is_right.mean(), top.mean(), np.mean((top > 0.99) & ~is_right), loss]


def print_probabilities(sets: dict[str, tuple[Array, Array]], seeds: int) -> None:
    rows: dict[str, list[list[float]]] = {"K given": [], "5 known rows a class": []}
    for (x, classes), seed in product(sets.values(), range(seeds)):
        y = np.unique(classes, return_inverse=True)[1]
        shares = SphericalGmm(y.max() + 1, random_state=seed).fit(x).memberships_
        matched = linear_sum_assignment(-np.eye(y.max() + 1)[y].T @ shares)[1]
        rows["K given"].append(sureness(shares[:, matched], y))
        known, order = np.full(len(y), -1), np.random.default_rng(seed).permutation(len(y))
        for c in range(y.max() + 1):
            known[order[y[order] == c][:5]] = c
        shares = SphericalGmm(random_state=seed).fit(x, known_labels=known).memberships_
        rows["5 known rows a class"].append(sureness(shares[known < 0], y[known < 0]))
    print("\nRight labels, mean top probability, wrong at over .99, log loss\n")
    for name, values in rows.items():
        print_row(name, [f"{value:.3f}" for value in np.mean(values, axis=0)])


def with_known(x: Array, y: Array, each: int | None, seed: int) -> list[float]:
    """The share of the other rows that are right, if `each` of a class or else half are known."""
    y, order = np.unique(y, return_inverse=True)[1], np.random.default_rng(seed).permutation(len(x))
    seen = np.concatenate(
        [(rows := order[y[order] == c])[: each or (len(rows) + 1) // 2] for c in np.unique(y)]
    )
    known, others = np.full(len(x), -1), np.setdiff1d(order, seen)
    known[seen] = y[seen]
    if each:
        spreading = LabelSpreading("knn", n_neighbors=min(NEIGHBOURS, len(x) - 1))
        found = [
            SphericalGmm(random_state=seed).fit_predict(x, known_labels=known)[others],
            LogisticRegression(max_iter=1000).fit(x[seen], y[seen]).predict(x[others]),
            spreading.fit(scores(x, seed), known).transduction_[others],
        ]
    else:
        # The span of the training rows holds all that LDA uses, and spares it a P×P matrix.
        points = PCA().fit(x[seen]).transform(x)
        # `shrinkage="auto"` would standardize these coordinates, of which the last never varies.
        peer = LinearDiscriminantAnalysis("lsqr", covariance_estimator=OAS(store_precision=False))
        peer.fit(points[seen], y[seen])
        ours = SphericalGmm(random_state=seed).fit(x[seen], known_labels=y[seen])
        found = [ours.predict(x[others]), peer.predict(points[others])]
    return [float(np.mean(labels == y[others])) for labels in found]


def novelty(x: Array, y: Array, seed: int) -> list[float]:
    """The shares of p-values under .05: of held-out rows, and of a class that the fit lacks."""
    random = np.random.default_rng(seed)
    is_unseen, is_held = y == random.choice(np.unique(y)), random.random(len(x)) < 1 / 3
    model = SphericalGmm(len(np.unique(y)) - 1).fit(x[~is_unseen & ~is_held])
    fresh = (x[~is_unseen & is_held], x[is_unseen])
    return [float(np.mean(model.novelty_p_values(rows) < 0.05)) for rows in fresh]


def print_known(sets: dict[str, tuple[Array, Array]], seeds: int) -> None:
    runs = list(product(sets.values(), range(seeds)))
    print("\nRight labels among the other rows: ours, logistic regression's, LabelSpreading's\n")
    for each in (2, 5, None):
        shares = np.mean([with_known(x, y, each, seed) for (x, y), seed in runs], axis=0)
        name = f"{each} known rows a class" if each else "half known: ours, shrinkage LDA's"
        print_row(name, [f"{share:.3f}" for share in shares])
    by_set = np.reshape([novelty(x, y, seed) for (x, y), seed in runs], (-1, seeds, 2)).mean(1)
    usual, unseen = np.median(by_set, axis=0)
    print(f"\nIn the median set, {usual:.1%} of held-out rows have a p-value under .05,")
    print(f"and {unseen:.1%} of the rows of an unseen class.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--seeds", type=int, default=3, help="for each set (default: 3)")
    parser.add_argument("--only", choices=["clusters", "known"], help="(default: both)")
    options = parser.parse_args()
    files = {path.stem: np.load(path) for path in sorted(options.folder.glob("*.npz"))}
    if not files:
        parser.error(f"{options.folder} has no .npz file")
    sets = {name: (file["x"], file["y"]) for name, file in files.items()}
    warnings.simplefilter("ignore")
    if options.only != "known":
        ours = print_table("K given", K_GIVEN, sets, options.seeds)
        print()
        print_warned(sets, ours)
        print_held_out(sets, options.seeds)
        print_stability(sets, options.seeds)
        print_table("K from the data", K_CHOSEN, sets, options.seeds)
    if options.only != "clusters":
        print_known(sets, options.seeds)
        print_probabilities(sets, options.seeds)


if __name__ == "__main__":
    main()
