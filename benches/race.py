"""The measurements of compare.py, which runs this with the peers installed."""

import json
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np
import pandas as pd
import sklearn
from numpy.typing import NDArray
from scipy.optimize import linear_sum_assignment
from scipy.sparse.linalg import LinearOperator, eigsh, svds
from sklearn.cluster import KMeans
from sklearn.decomposition import PCA
from sklearn.mixture import GaussianMixture

Array = NDArray[np.float64]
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

    def draw(self, seed: int) -> tuple[Array, Array]:
        """Rows, and the true means: of unit length, with the same cosine between each two."""
        random, k = np.random.default_rng(seed), len(self.weights)
        axes, _ = np.linalg.qr(random.normal(size=(self.columns, k)))
        values, vectors = np.linalg.eigh(np.where(np.eye(k) == 1, 1.0, self.cosine))
        means = (vectors * np.sqrt(values)) @ axes.T
        noise = random.normal(scale=self.snr**-0.5, size=(self.rows, self.columns))
        return noise + means[random.choice(k, size=self.rows, p=self.weights)], means


CASES = [
    Case(5000, 500, (0.5, 0.5), 0.5, 3),
    Case(5000, 2500, (0.5, 0.5), 0.5, 7),
    Case(10000, 1000, (0.1,) * 10, 0.0, 12),
    Case(1000, 20000, (0.5, 0.3, 0.2), 0.2, 60),
]


@dataclass(frozen=True)
class Program:
    path: str
    threads: str

    def seconds(self, part: str, *arguments: object) -> float:
        """The median time that the program reports for `part` of its work."""
        command = [self.path, *map(str, arguments), "--threads", self.threads, "--json"]
        time.sleep(PAUSE_SECONDS)
        runs = [subprocess.run(command, capture_output=True, check=True) for _ in range(REPEATS)]
        return float(median(json.loads(run.stdout)["seconds"][part] for run in runs))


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
        return eigsh(LinearOperator((side, side), lambda v: y.T @ (y @ v), dtype=float), count)

    ways: list[Callable[[], object]] = [
        by_eigsh,
        lambda: svds(x - x.mean(axis=0), count),
        lambda: PCA(count).fit(x),
    ]
    return min(timed(way)[0] for way in ways)


def race(program: Program, case: Case, seed: int, folder: Path) -> dict[str, float]:
    (x, truth), k = case.draw(seed), len(case.weights)
    data, means = folder / "data.npy", folder / "means.npy"
    np.save(data, x)
    fit = program.seconds("fit", "fit", data, "-k", k, "--means", means)
    gmm = GaussianMixture(k, covariance_type="spherical", random_state=seed)
    gmm_seconds, _ = timed(lambda: gmm.fit(x))
    k_means_seconds, k_means = timed(lambda: KMeans(k, random_state=seed).fit(x))
    whiten = program.seconds("fit", "whiten", data, "-k", k - 1, "--center")
    return {
        "rmtwhiten fit, ms": 1e3 * fit,
        "`GaussianMixture` / rmtwhiten": gmm_seconds / fit,
        "`KMeans` / rmtwhiten": k_means_seconds / fit,
        "error of the means: rmtwhiten": mean_error(np.load(means), truth),
        "error of the means: `GaussianMixture`": mean_error(gmm.means_, truth),
        "error of the means: `KMeans`": mean_error(k_means.cluster_centers_, truth),
        "rmtwhiten centred whitening, ms": 1e3 * whiten,
        "fastest of `PCA`, `svds`, `eigsh` / rmtwhiten": leading_directions_seconds(x, k - 1)
        / whiten,
    }


def race_csv(program: Program, folder: Path) -> str:
    path = folder / "data.csv"
    pd.DataFrame(Case(10200, 500, (1.0,), 0.0, 1).draw(0)[0]).add_prefix("x").to_csv(
        path, index=False
    )
    ours = program.seconds("read", "fit", path, "-k", 1)
    theirs, _ = timed(lambda: pd.read_csv(path))
    megabytes = path.stat().st_size / 1e6
    return f"A CSV of {megabytes:.0f} MB loads in {ours:.2f} s; pandas takes {theirs:.2f} s."


def main(path: str, threads: str, draws: str) -> None:
    program, table = Program(path, threads), defaultdict(list)
    with tempfile.TemporaryDirectory() as folder:
        for case in CASES:
            print(f"{case.rows}x{case.columns}...", file=sys.stderr)
            results = [race(program, case, seed, Path(folder)) for seed in range(int(draws))]
            for name in results[0]:
                table[name].append(f"{median(result[name] for result in results):.3g}")
        csv = race_csv(program, Path(folder))
    versions = f"scikit-learn {sklearn.__version__}, pandas {pd.__version__}"
    print(f"Medians of {draws} draws on {threads} threads; {versions}\n")
    print("| |", " | ".join(f"{c.rows}x{c.columns}, K = {len(c.weights)}" for c in CASES), "|")
    print("|---" * (len(CASES) + 1) + "|")
    for name, cells in table.items():
        print(f"| {name} | {' | '.join(cells)} |")
    print(f"\n{csv}")


if __name__ == "__main__":
    main(*sys.argv[1:])
