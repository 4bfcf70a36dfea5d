"""Compare whitening with scikit-learn's PCA, LedoitWolf and OAS. Needs rmtwhiten and scikit-learn.

With a folder of .npz files, each holding a matrix `x`: how white fresh rows come out.
Without one: times, with both sides on all cores, and the memory of ZCA.
"""

import argparse
import multiprocessing
import resource
import sys
import time
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from statistics import geometric_mean, median

import numpy as np
from numpy.typing import NDArray
from rmtwhiten import FitWarning, Whitener
from sklearn.covariance import OAS, LedoitWolf
from sklearn.decomposition import PCA

Array = NDArray[np.floating]
MOST_ROWS = 300
MOST_DIRECTIONS = 20
SHAPES = [(20000, 768, 32), (20000, 768, 128), (20000, 768, 768), (1000, 20000, 50)]
ZCA_SHAPES = [(20000, 768), (2000, 2000), (500, 4000)]
WIDE_SHAPE = (500, 20000)
# Long enough for the threads of the previous contestant to stop spinning.
PAUSE_SECONDS = 0.3


def print_row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def print_heading(*cells: str) -> None:
    print()
    print_row(*cells)
    print("|---" * len(cells) + "|")


def off_one(ratios: Array) -> float:
    """The factor by which `ratios` are off 1, in geometric mean."""
    return float(np.exp(np.abs(np.log(ratios)).mean()))


def split(x: Array, n: int, seed: int) -> tuple[Array, Array]:
    order = np.random.default_rng(seed).permutation(len(x))
    return x[order[:n]], x[order[n:]]


def misfits(x: Array, seed: int) -> list[float]:
    """Of PCA and of unit variance, fitted to one half of the rows and judged on the others."""
    training, fresh = split(x, min(len(x) // 2, MOST_ROWS), seed)
    k = min(MOST_DIRECTIONS, len(training) // 3, x.shape[1])
    models = [PCA(k, whiten=True, svd_solver="full"), Whitener(k, unit_variance=True)]
    return [off_one(np.mean(model.fit(training).transform(fresh) ** 2, axis=0)) for model in models]


def print_unit_variance(sets: list[Path], rounds: int) -> None:
    print_heading("set", "shape", "`PCA`", "unit variance", "ratio")
    table = []
    for path in sets:
        x = np.load(path)["x"].astype(np.float64)
        splits = [misfits(x, seed) for seed in range(rounds)]
        pca, ours = (geometric_mean(side) for side in zip(*splits, strict=True))
        table.append((pca, ours))
        print_row(
            path.stem, f"{len(x)}×{x.shape[1]}", *(f"{v:.2f}" for v in (pca, ours, ours / pca))
        )
    pca, ours = (geometric_mean(side) for side in zip(*table, strict=True))
    print_row("geometric mean", "", f"{pca:.3f}", f"{ours:.3f}", f"{ours / pca:.2f}")


def shrunk_scores(training: Array, fresh: Array) -> list[tuple[float, float]]:
    """The mean squared distance and log density of `fresh` under `LedoitWolf` and under `OAS`.

    Those classes invert a P×P matrix, which the widest sets do not allow. This gets the same from
    the rows' inner products.
    """
    (n, p), mean = training.shape, training.mean(axis=0)
    y, z = training - mean, fresh - mean
    gram = y @ y.T
    values, vectors = np.linalg.eigh(gram / n)
    kept = values > 1e-12 * values[-1]
    values, vectors = values[kept], vectors[:, kept]
    along = np.mean((z @ y.T @ vectors) ** 2, axis=0) / (n * values)
    outside, level, power = np.sum(z**2) / len(z) - along.sum(), values.sum() / p, values @ values
    spread = power - p * level**2
    ledoit_wolf = (np.mean(np.diag(gram) ** 2) - power) / n / spread
    oas = (power + (p * level) ** 2) / (n + 1) / spread
    results = []
    for share in np.minimum([ledoit_wolf, oas], 1):
        variances, rest = (1 - share) * values + share * level, share * level
        square = np.sum(along / variances) + outside / rest
        volume = np.log(variances).sum() + (p - len(values)) * np.log(rest) + p * np.log(2 * np.pi)
        results.append((float(square), float(-(square + volume) / 2)))
    return results


def check_shrunk_scores() -> None:
    for columns in (20, 90):
        training, fresh = split(embeddings(80, columns, "float64"), 40, 0)
        peers = [peer().fit(training) for peer in (LedoitWolf, OAS)]
        expected = [(peer.mahalanobis(fresh).mean(), peer.score(fresh)) for peer in peers]
        np.testing.assert_allclose(shrunk_scores(training, fresh), expected, rtol=1e-9)


def full_scores(x: Array, seed: int) -> Array:
    """A row for ZCA, Ledoit–Wolf and OAS: the squared length and the log density, over P."""
    training, fresh = split(x, len(x) // 2, seed)
    # ZCA sets constant columns aside, so the peers are spared them too.
    varying = np.ptp(training, axis=0) > 0
    training, fresh = training[:, varying], fresh[:, varying]
    zca = Whitener(zca=True).fit(training)
    ours = (zca.mahalanobis(fresh).mean(), zca.score(fresh))
    scores: Array = np.array([ours, *shrunk_scores(training, fresh)]) / int(varying.sum())
    return scores


def print_zca(sets: list[Path], rounds: int) -> None:
    check_shrunk_scores()
    peers = ["`LedoitWolf`", "`OAS`"]
    gains = [f"log density over that of {peer}, per column" for peer in peers]
    print_heading("set", "shape", "squared length / P: ZCA", *peers, *gains)
    table = []
    for path in sets:
        x = np.load(path)["x"].astype(np.float64)
        table.append([full_scores(x, seed) for seed in range(rounds)])
        lengths, logs = np.mean(table[-1], axis=0).T
        cells = [*(f"{v:.2f}" for v in lengths), *(f"{v:+.3f}" for v in logs[0] - logs[1:])]
        print_row(path.stem, f"{len(x)}×{x.shape[1]}", *cells)
    lengths, logs = np.array(table).T
    wins = [f"ahead on {np.sum(logs[0].mean(axis=0) > peer.mean(axis=0))}" for peer in logs[1:]]
    print_row(f"all {len(sets)}", "", *(f"off by {off_one(side):.3f}" for side in lengths), *wins)


def embeddings(rows: int, columns: int, dtype: str) -> Array:
    """Variances that fall as 1/j about a common offset, as those of embeddings do."""
    x: Array = np.random.default_rng(0).standard_normal((rows, columns), dtype=np.dtype(dtype).type)
    x += 0.5
    x /= np.sqrt(np.arange(1, columns + 1))
    return x


def race(contestants: list[Callable[[Array], object]], x: Array, rounds: int) -> list[str]:
    """The first one's milliseconds, and its time over each other's, in alternating rounds."""

    def seconds(whiten: Callable[[Array], object]) -> float:
        time.sleep(PAUSE_SECONDS)
        start = time.perf_counter()
        whiten(x)
        return time.perf_counter() - start

    first, *others = np.array([list(map(seconds, contestants)) for _ in range(rounds)]).T
    return [f"{1e3 * median(first):.0f}", *(f"{median(first / other):.2f}" for other in others)]


def zca_by(peer: LedoitWolf | OAS, x: Array) -> object:
    fitted = peer.fit(x)
    values, vectors = np.linalg.eigh(fitted.covariance_)
    return (x - fitted.location_) @ (vectors / np.sqrt(values) @ vectors.T)


def print_speed(rounds: int) -> None:
    print_heading("`f32` data", "`PCA`, ms", "`PCA` / the paper's", "`PCA` / unit variance")
    for n, p, k in SHAPES:
        ours = [Whitener(k, center=True, unit_variance=unit, n_jobs=-1) for unit in (False, True)]
        contestants = [model.fit_transform for model in (PCA(k, whiten=True), *ours)]
        print_row(f"{n}×{p}, K = {k}", *race(contestants, embeddings(n, p, "float32"), rounds))
    peers = {
        "`LedoitWolf`": LedoitWolf(),
        "the same with no precision matrix": LedoitWolf(store_precision=False),
        "`OAS` with none": OAS(store_precision=False),
    }
    print_heading("`f64` data", "ZCA, ms", *(f"ZCA / {name}, and `eigh`" for name in peers))
    for n, p in ZCA_SHAPES:
        contestants = [Whitener(zca=True, n_jobs=-1).fit_transform]
        contestants += [partial(zca_by, peer) for peer in peers.values()]
        print_row(f"{n}×{p}", *race(contestants, embeddings(n, p, "float64"), rounds))


def peak_bytes() -> int:
    unit = 1 if sys.platform == "darwin" else 1024
    return unit * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def wide_costs(dtype: str) -> tuple[float, float]:
    """The seconds of a fit and a transform, and the peak memory that they add, over the data's."""
    x = embeddings(*WIDE_SHAPE, dtype)
    before, start = peak_bytes(), time.perf_counter()
    Whitener(zca=True, n_jobs=-1).fit(x).transform(x)
    return time.perf_counter() - start, (peak_bytes() - before) / x.nbytes


def print_memory() -> None:
    print_heading("ZCA, fit and transform", "seconds", "added memory / the data's")
    for dtype in ("float64", "float32"):
        # A process's peak never falls, so each gets a new one.
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            seconds, memory = pool.submit(wide_costs, dtype).result()
        print_row("{}×{}, {}".format(*WIDE_SHAPE, dtype), f"{seconds:.2f}", f"{memory:.1f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, nargs="?")
    parser.add_argument("--rounds", type=int, default=3, help="splits or timings (default: 3)")
    options = parser.parse_args()
    # Constant columns, and noise that is not the paper's, are expected here.
    warnings.filterwarnings("ignore", category=FitWarning)
    if options.folder is None:
        print_memory()
        print_speed(options.rounds)
    elif sets := sorted(options.folder.glob("*.npz")):
        print_zca(sets, options.rounds)
        print_unit_variance(sets, options.rounds)
    else:
        raise SystemExit(f"{options.folder} has no .npz file")


if __name__ == "__main__":
    main()
