"""The measurements of compare.py, which runs this with the peers installed."""

import sys
import tempfile
import time
import warnings
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from statistics import median
from typing import Any

import faiss
import numpy as np
import pandas as pd
import sklearn
from numpy.typing import NDArray
from rmtwhiten import FitWarning, SphericalGmm, Whitener
from scipy.optimize import linear_sum_assignment
from scipy.sparse.linalg import LinearOperator, eigsh, svds
from sklearn.cluster import KMeans
from sklearn.decomposition import PCA
from sklearn.mixture import GaussianMixture

from program import Program

Array = NDArray[np.floating[Any]]
REPEATS = 3
# Long enough for the threads of the previous contestant to stop spinning.
PAUSE_SECONDS = 0.3


@dataclass(frozen=True)
class Case:
    rows: int
    columns: int
    weights: tuple[float, ...]
    cosine: float
    snr: float
    dtype: str = "float64"

    def __str__(self) -> str:
        precision = ", `f32`" if self.dtype == "float32" else ""
        return f"{self.rows}×{self.columns}{precision}, K = {len(self.weights)}"

    def draw(self, seed: int) -> tuple[Array, Array]:
        """Rows, and the true means: of unit length, with the same cosine between each two."""
        random, k = np.random.default_rng(seed), len(self.weights)
        axes, _ = np.linalg.qr(random.normal(size=(self.columns, k)))
        values, vectors = np.linalg.eigh(np.where(np.eye(k) == 1, 1.0, self.cosine))
        means = (vectors * np.sqrt(values)) @ axes.T
        noise = random.normal(scale=self.snr**-0.5, size=(self.rows, self.columns))
        rows = noise + means[random.choice(k, size=self.rows, p=self.weights)]
        return rows.astype(self.dtype, copy=False), means


CASES = [
    Case(5000, 500, (0.5, 0.5), 0.5, 3),
    Case(5000, 2500, (0.5, 0.5), 0.5, 7),
    Case(10000, 1000, (0.1,) * 10, 0.0, 12),
    Case(1000, 20000, (0.5, 0.3, 0.2), 0.2, 60),
    Case(20000, 768, (0.01,) * 100, 0.0, 60, "float32"),
]


def timed(work: Callable[[], Any]) -> tuple[float, Any]:
    time.sleep(PAUSE_SECONDS)
    times, result = [], None
    for _ in range(REPEATS):
        start = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - start)
    return median(times), result


def mean_error(found: Array, truth: Array) -> float:
    distances = np.array([[np.sum((a - b) ** 2) for a in found] for b in truth])
    return float(distances[linear_sum_assignment(distances)].mean())


def leading_directions_seconds(x: Array, count: int) -> float:
    """The fastest of the peers' ways to the top directions of the centred rows."""

    def by_eigsh() -> object:
        y, side = x - x.mean(axis=0), x.shape[1]
        return eigsh(LinearOperator((side, side), lambda v: y.T @ (y @ v), dtype=x.dtype), count)

    ways: list[Callable[[], object]] = [
        by_eigsh,
        lambda: svds(x - x.mean(axis=0), count),
        lambda: PCA(count).fit(x),
    ]
    return min(timed(way)[0] for way in ways)


def faiss_seconds(x: Array, k: int, seed: int) -> tuple[float, Array]:
    """The time of faiss's k-means with a label for each row, as the others give, and its means."""
    single = np.ascontiguousarray(x, dtype=np.float32)

    def cluster() -> object:
        k_means = faiss.Kmeans(x.shape[1], k, seed=seed)
        k_means.train(single)
        k_means.assign(single)
        return k_means.centroids

    return timed(cluster)


def race(case: Case, seed: int, threads: int) -> dict[str, float]:
    (x, truth), k = case.draw(seed), len(case.weights)
    fit, ours = timed(lambda: SphericalGmm(k, n_jobs=threads).fit(x))
    gmm = GaussianMixture(k, covariance_type="spherical", random_state=seed)
    gmm_seconds, _ = timed(lambda: gmm.fit(x))
    k_means_seconds, k_means = timed(lambda: KMeans(k, random_state=seed).fit(x))
    faiss_time, faiss_means = faiss_seconds(x, k, seed)
    whiten, _ = timed(lambda: Whitener(k - 1, center=True, n_jobs=threads).fit(x))
    return {
        "rmtwhiten fit, ms": 1e3 * fit,
        "`GaussianMixture` / rmtwhiten": gmm_seconds / fit,
        "`KMeans` / rmtwhiten": k_means_seconds / fit,
        "faiss's k-means / rmtwhiten": faiss_time / fit,
        "error of the means: rmtwhiten": mean_error(ours.means_, truth),
        "error of the means: `GaussianMixture`": mean_error(gmm.means_, truth),
        "error of the means: `KMeans`": mean_error(k_means.cluster_centers_, truth),
        "error of the means: faiss": mean_error(faiss_means, truth),
        "rmtwhiten centred whitening, ms": 1e3 * whiten,
        "fastest of `PCA`, `svds`, `eigsh` / rmtwhiten": leading_directions_seconds(x, k - 1)
        / whiten,
    }


def race_csv(program: Program, folder: Path) -> str:
    path = folder / "data.csv"
    pd.DataFrame(Case(10200, 500, (1.0,), 0.0, 1).draw(0)[0]).add_prefix("x").to_csv(
        path, index=False
    )
    ours = median(program.seconds("read", "fit", path, "-k", 1) for _ in range(REPEATS))
    theirs, _ = timed(lambda: pd.read_csv(path))
    megabytes = path.stat().st_size / 1e6
    return f"A CSV of {megabytes:.0f} MB loads in {ours:.2f} s; pandas takes {theirs:.2f} s."


def main(path: str, threads: str, draws: str) -> None:
    warnings.simplefilter("ignore", FitWarning)
    table = defaultdict(list)
    for case in CASES:
        print(f"{case}...", file=sys.stderr)
        results = [race(case, seed, int(threads)) for seed in range(int(draws))]
        for name in results[0]:
            figure = median(result[name] for result in results)
            table[name].append(f"{figure:.3g}" if figure < 999 else f"{figure:.0f}")
    with tempfile.TemporaryDirectory() as folder:
        csv = race_csv(Program(path, threads), Path(folder))
    versions = (
        f"scikit-learn {sklearn.__version__}, faiss {faiss.__version__}, pandas {pd.__version__}"
    )
    print(f"Medians of {draws} draws on {threads} threads; {versions}\n")
    print("| |", " | ".join(map(str, CASES)), "|")
    print("|---" * (len(CASES) + 1) + "|")
    for name, cells in table.items():
        print(f"| {name} | {' | '.join(cells)} |")
    print(f"\n{csv}")


if __name__ == "__main__":
    main(*sys.argv[1:])
