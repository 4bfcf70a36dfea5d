"""Measure sparse matrices, counts and missing values. Needs rmtwhiten and scikit-learn.

With no folder, it times a large simulated sparse matrix. Otherwise it scores the labelled .npz
files in the folders, which hold the classes `y`. Those whose name starts with "counts-" hold
compressed rows as `data`, `indices`, `indptr` and `shape`. Those that hold a complete matrix `x`
are cut into two panels.
"""

import argparse
import resource
import sys
import time
import warnings
from collections.abc import Callable, Mapping
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from statistics import fmean
from typing import Any

import numpy as np
from numpy.typing import NDArray
from rmtwhiten import SphericalGmm, Whitener
from scipy.sparse import csr_matrix
from sklearn.decomposition import PCA
from sklearn.metrics import adjusted_rand_score

Array = NDArray[Any]
File = Mapping[str, Array]
COLUMNS, DENSITY, DIRECTIONS, GROUPS, SUBGROUPS = 30_000, 0.03, 50, 10, 60
# The share of the columns that each panel lacks.
CUT = 0.4
WORK: dict[str, Callable[[Any], object]] = {
    "whitening": lambda x: Whitener(DIRECTIONS, center=True).fit_transform(x),
    "unit variance": lambda x: Whitener(DIRECTIONS, unit_variance=True).fit_transform(x),
    "mixture": lambda x: SphericalGmm(GROUPS).fit(x),
    "PCA": lambda x: PCA(DIRECTIONS, whiten=True, random_state=0).fit_transform(x),
}


def simulated(rows: int, density: float) -> csr_matrix:
    """Each row has one cell in each run of columns, often the one that its group or subgroup
    prefers. It is made a few rows at a time, so that the peak of memory is the matrix."""
    rng, runs = np.random.default_rng(0), round(density * COLUMNS)
    width = COLUMNS // runs
    of_group, of_subgroup = (rng.integers(width, size=(n, runs)) for n in (GROUPS, SUBGROUPS))
    indices, data = np.empty((rows, runs), np.int32), np.empty((rows, runs), np.float32)
    for first in range(0, rows, 100):
        own = np.arange(first, min(first + 100, rows))
        chance = rng.random((len(own), runs))
        places = np.where(
            chance < 0.1, of_subgroup[own % SUBGROUPS], rng.integers(width, size=chance.shape)
        )
        places = np.where(chance > 0.8, of_group[own % GROUPS], places)
        indices[own], data[own] = places + width * np.arange(runs), rng.geometric(0.6, chance.shape)
    starts = runs * np.arange(rows + 1, dtype=np.int32)
    return csr_matrix((data.ravel(), indices.ravel(), starts), shape=(rows, COLUMNS))


def peak_bytes() -> int:
    unit = 1 if sys.platform == "darwin" else 1024
    return unit * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def run(work: str, rows: int, density: float) -> tuple[float, float]:
    """The seconds, and the peak of memory over the size of the matrix, which that includes."""
    warnings.simplefilter("ignore")
    before, x = peak_bytes(), simulated(rows, density)
    start = time.perf_counter()
    WORK[work](x)
    size = x.data.nbytes + x.indices.nbytes + x.indptr.nbytes
    return time.perf_counter() - start, (peak_bytes() - before) / size


def run_apart(work: str, rows: int, density: float) -> tuple[float, float]:
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(run, work, rows, density).result()


def print_speed(rows: int, chosen: list[str]) -> None:
    print(f"{rows}×{COLUMNS} of f32, with {DENSITY:.0%} of the cells set\n")
    print("| work | seconds | peak memory / matrix | time / that of a tenth of the rows |")
    print("|---|---|---|---|")
    seconds = {}
    for work in chosen:
        seconds[work], memory = run_apart(work, rows, DENSITY)
        growth = (
            ""
            if work == "PCA"
            else f"{seconds[work] / run_apart(work, rows // 10, DENSITY)[0]:.1f}"
        )
        print(f"| {work} | {seconds[work]:.1f} | {memory:.2f} | {growth} |", flush=True)
    for work in ("whitening", "unit variance"):
        if work in seconds and "PCA" in seconds:
            print(f"PCA takes {seconds['PCA'] / seconds[work]:.1f} times as long as {work}.")


def score(
    x: Array | csr_matrix, y: Array, seeds: int, counts: bool = False, fill: bool = False
) -> float:
    k = len(np.unique(y))
    models = (
        SphericalGmm(k, random_state=s, counts=counts, missing="fill" if fill else "error")
        for s in range(seeds)
    )
    return fmean(adjusted_rand_score(y, model.fit_predict(x)) for model in models)


def of_counts(file: File, seeds: int) -> list[float]:
    x = csr_matrix((file["data"], file["indices"], file["indptr"]), shape=tuple(file["shape"]))
    return [score(x, file["y"], seeds, counts=counts) for counts in (False, True)]


def of_panels(file: File, seeds: int) -> list[float]:
    """A random half of the rows lacks some of the columns, and the other half as many others."""
    whole, y, rng = file["x"], file["y"], np.random.default_rng(0)
    x, cut = whole.astype(np.result_type(whole, np.float32)), int(CUT * whole.shape[1])
    halves, columns = np.array_split(rng.permutation(len(x)), 2), rng.permutation(x.shape[1])
    for half, lacking in zip(halves, (columns[:cut], columns[cut : 2 * cut]), strict=True):
        x[np.ix_(half, lacking)] = np.nan
    by_means = np.where(np.isnan(x), np.nanmean(x, axis=0), x)
    return [score(whole, y, seeds), score(by_means, y, seeds), score(x, y, seeds, fill=True)]


def print_scores(
    heads: list[str],
    files: dict[str, File],
    measure: Callable[[File, int], list[float]],
    seeds: int,
) -> None:
    def print_row(name: str, scores: list[float]) -> None:
        print(f"| {name} | {' | '.join(f'{score:.3f}' for score in scores)} |", flush=True)

    if not files:
        return
    print(f"\nK given: adjusted Rand index, as means of {seeds} seeds\n")
    print(f"| set | {' | '.join(heads)} |\n{'|---' * (len(heads) + 1)}|")
    table = []
    for name, file in files.items():
        table.append(measure(file, seeds))
        print_row(name, table[-1])
    print_row(f"mean of {len(table)}", [fmean(column) for column in zip(*table, strict=True)])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", type=Path, nargs="*", help="or single files")
    parser.add_argument("--seeds", type=int, default=3, help="for each set (default: 3)")
    parser.add_argument("--rows", type=int, default=100_000, help="to simulate (default: 100000)")
    parser.add_argument("--work", choices=WORK, action="append", help="to time (default: all)")
    options = parser.parse_args()
    if not options.folders:
        print_speed(options.rows, options.work or list(WORK))
        return
    paths = [p for f in options.folders for p in (sorted(f.glob("*.npz")) if f.is_dir() else [f])]
    if not paths:
        parser.error("the folders have no .npz file")
    files = {path.stem: np.load(path) for path in paths}
    warnings.simplefilter("ignore")
    counts = {name: file for name, file in files.items() if name.startswith("counts-")}
    print_scores(["as they are", "counts"], counts, of_counts, options.seeds)
    whole = {name: f for name, f in files.items() if "x" in f and not np.isnan(f["x"]).any()}
    print_scores(["complete", "column means", "fill"], whole, of_panels, options.seeds)


if __name__ == "__main__":
    main()
