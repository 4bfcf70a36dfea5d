"""Compare whitening with scikit-learn's PCA(whiten=True). Needs rmtwhiten and scikit-learn.

With a folder of .npz files, each holding a matrix `x`: how far fresh rows' variances are from 1.
Without one: the time of `fit_transform`, with both sides on all cores.
"""

import argparse
import time
import warnings
from pathlib import Path
from statistics import geometric_mean, median

import numpy as np
from numpy.typing import NDArray
from rmtwhiten import FitWarning, Whitener
from sklearn.decomposition import PCA

Array = NDArray[np.floating]
MOST_ROWS = 300
MOST_DIRECTIONS = 20
SHAPES = [(20000, 768, 32), (20000, 768, 128), (20000, 768, 768), (1000, 20000, 50)]
# Long enough for the threads of the previous contestant to stop spinning.
PAUSE_SECONDS = 0.3


def misfit(whitened: Array) -> float:
    """The factor by which the columns' mean squares are off 1, in geometric mean."""
    return float(np.exp(np.abs(np.log(np.mean(whitened**2, axis=0))).mean()))


def misfits(x: Array, seed: int) -> tuple[float, float]:
    """Of PCA and of unit variance, fitted to one half of the rows and judged on the others."""
    order, n = np.random.default_rng(seed).permutation(len(x)), min(len(x) // 2, MOST_ROWS)
    training, fresh, k = x[order[:n]], x[order[n:]], min(MOST_DIRECTIONS, n // 3, x.shape[1])
    pca = PCA(k, whiten=True, svd_solver="full").fit(training)
    ours = Whitener(k, unit_variance=True).fit(training)
    return misfit(pca.transform(fresh)), misfit(ours.transform(fresh))


def print_accuracy(folder: Path, rounds: int) -> None:
    print("| set | shape | `PCA` | unit variance | ratio |\n|---|---|---|---|---|")
    table = []
    for path in sorted(folder.glob("*.npz")):
        x = np.load(path)["x"].astype(np.float64)
        splits = [misfits(x, seed) for seed in range(rounds)]
        pca, ours = (geometric_mean(side) for side in zip(*splits, strict=True))
        table.append((pca, ours))
        shape = f"{len(x)}×{x.shape[1]}"
        print(f"| {path.stem} | {shape} | {pca:.2f} | {ours:.2f} | {ours / pca:.2f} |")
    if not table:
        raise SystemExit(f"{folder} has no .npz file")
    pca, ours = (geometric_mean(side) for side in zip(*table, strict=True))
    print(f"| geometric mean | | {pca:.3f} | {ours:.3f} | {ours / pca:.2f} |")
    print(f"\nThe largest ratio is {max(ours / pca for pca, ours in table):.3f}.")


def seconds(whitener: PCA | Whitener, x: Array) -> float:
    time.sleep(PAUSE_SECONDS)
    start = time.perf_counter()
    whitener.fit_transform(x)
    return time.perf_counter() - start


def print_speed(rounds: int) -> None:
    print("| `f32` data | `PCA`, ms | `PCA` / the paper's | `PCA` / unit variance |")
    print("|---|---|---|---|")
    for n, p, k in SHAPES:
        # Variances that fall as 1/j about a common offset, as those of embeddings do.
        x = np.random.default_rng(0).standard_normal((n, p), dtype=np.float32)
        x = (x + 0.5) / np.sqrt(np.arange(1, p + 1, dtype=np.float32))
        ours = [Whitener(k, center=True, unit_variance=unit, n_jobs=-1) for unit in (False, True)]
        results = []
        for _ in range(rounds):
            peer = seconds(PCA(k, whiten=True), x)
            results.append([1e3 * peer, *(peer / seconds(whitener, x) for whitener in ours)])
        peer, paper, unit = (median(column) for column in zip(*results, strict=True))
        print(f"| {n}×{p}, K = {k} | {peer:.0f} | {paper:.2f} | {unit:.2f} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, nargs="?")
    parser.add_argument("--rounds", type=int, default=5, help="splits or timings (default: 5)")
    options = parser.parse_args()
    # Constant columns, and noise that is not the paper's, are expected here.
    warnings.filterwarnings("ignore", category=FitWarning)
    if options.folder is None:
        print_speed(options.rounds)
    else:
        print_accuracy(options.folder, options.rounds)


if __name__ == "__main__":
    main()
