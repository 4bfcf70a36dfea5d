"""Structured fits, fitted models on fresh rows, and whitening, each beside the tool it replaces.

`compare.py` runs this with the peers installed. Peak memory is read from Linux's /proc.
"""

import multiprocessing
import re
import sys
import time
import warnings
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from rmtwhiten import SphericalGmm, Whitener
from scipy.sparse import csr_array
from sklearn.cluster import KMeans
from sklearn.decomposition import PCA, IncrementalPCA
from sklearn.mixture import GaussianMixture

from whitening import PAUSE_SECONDS, embeddings, print_heading, print_row

Array = NDArray[Any]
Work = Callable[[], object]
# Our work, and that of the peer.
Race = tuple[Work, Work]
TRAINING_ROWS = 10_000


def groups(rows: int, columns: int, k: int, factors: int = 4) -> Array:
    """K groups whose means are 12 deviations apart, under shared factors of deviation 4."""
    random = np.random.default_rng(0)
    x = random.standard_normal((rows, columns), dtype=np.float32)
    means, axes = (
        np.linalg.qr(random.normal(size=(columns, count)))[0].T.astype(np.float32)
        for count in (k, factors)
    )
    x += (12 / 2**0.5 * means)[random.permutation(rows) % k]
    x += 4 * random.standard_normal((rows, factors), dtype=np.float32) @ axes
    return x


def words(rows: int, columns: int = 40_000) -> csr_array:
    """90 cells a row: 20 among the 200 columns of the row's topic, and 70 anywhere."""
    random = np.random.default_rng(0)
    own = 200 * random.integers(10, size=(rows, 1)) + random.integers(200, size=(rows, 20))
    places = np.c_[own, random.integers(columns, size=(rows, 70))].ravel().astype(np.int32)
    starts = 90 * np.arange(rows + 1, dtype=np.int32)
    x = csr_array((np.ones(90 * rows, np.float32), places, starts), shape=(rows, columns))
    x.sum_duplicates()
    return x


def fit(rows: int, columns: int, k: int) -> Race:
    x, peer = groups(rows, columns, k), KMeans(k, n_init=10, random_state=0)
    return partial(SphericalGmm(k).fit, x), lambda: peer.fit(PCA(30).fit_transform(x))


def search(rows: int, columns: int) -> Race:
    x = groups(rows, columns, 10)
    return partial(SphericalGmm().fit, x), partial(SphericalGmm(10).fit, x)


def predict(rows: int) -> Race:
    seen, x = np.split(groups(TRAINING_ROWS + rows, 640, 60), [TRAINING_ROWS])
    peer = GaussianMixture(60, covariance_type="spherical", random_state=0)
    return partial(SphericalGmm(60).fit(seen).predict, x), partial(peer.fit(seen).predict, x)


def transform(rows: int, dtype: str) -> Race:
    seen, x = np.split(groups(TRAINING_ROWS + rows, 640, 60).astype(dtype), [TRAINING_ROWS])
    ours = Whitener(200, unit_variance=True, dtype=dtype).fit(seen)
    return partial(ours.transform, x), partial(PCA(200, whiten=True).fit(seen).transform, x)


def whiten(rows: int, k: int, is_sparse: bool = False) -> Race:
    x = words(rows) if is_sparse else embeddings(rows, 768, "float32")
    ours, peer = Whitener(k, unit_variance=True, dtype="float32"), PCA(k, whiten=True)
    return partial(ours.fit_transform, x), partial(peer.fit_transform, x)


def zca(rows: int) -> Race:
    x = embeddings(rows, 2500, "float64")

    def by_numpy() -> object:
        values, vectors = np.linalg.eigh(np.cov(x.T))
        return (x - x.mean(0)) @ (vectors / np.sqrt(abs(values)) @ vectors.T)

    return partial(Whitener(zca=True).fit_transform, x), by_numpy


def chunks(rows: int) -> Race:
    chunk = embeddings(10_000, 384, "float32")

    def feed(model: Whitener | IncrementalPCA) -> object:
        for first in range(0, rows, len(chunk)):
            model.partial_fit(chunk + np.float32(first / rows))
        return model.transform(chunk[:1])

    ours, peer = partial(Whitener, unit_variance=True), partial(IncrementalPCA, whiten=True)
    return lambda: feed(ours(64)), lambda: feed(peer(64))


def empty_columns(rows: int) -> Race:
    narrow = words(rows, 2000)
    wide = csr_array((narrow.data, narrow.indices, narrow.indptr), shape=(rows, 2**20))
    return partial(SphericalGmm(10).fit, wide), partial(SphericalGmm(10).fit, narrow)


def many_groups(rows: int, is_k_given: bool, factors: int) -> Race:
    def fit_to(k: int) -> Work:
        random = np.random.default_rng(0)
        # Random means about 16 deviations long, which leave every group clear.
        x = groups(rows, 768, 1, factors) + random.normal(0, 0.58, (k, 768))[np.arange(rows) % k]
        return partial(SphericalGmm(k if is_k_given else None).fit, x.astype(np.float32))

    return fit_to(500), fit_to(50)


def needless_fill(rows: int) -> Race:
    x = words(rows, 5000)
    return partial(SphericalGmm(10, missing="fill").fit, x), partial(SphericalGmm(10).fit, x)


def unequal_columns(rows: int) -> Race:
    x = embeddings(rows, 640, "float32")
    rotation = np.linalg.qr(np.random.default_rng(1).standard_normal((640, 640), np.float32))[0]
    whitener = Whitener(100, center=True, dtype="float32")
    return partial(whitener.fit_transform, x), partial(whitener.fit_transform, x @ rotation)


# The name, the rows, and what sets up the race for so many rows.
Case = tuple[str, int, Callable[[int], Race]]
AGAINST_PEERS: list[Case] = [
    ("structured fit, 10000×1000, K = 10", 10_000, partial(fit, columns=1000, k=10)),
    ("structured fit, 20000×768, K = 100", 20_000, partial(fit, columns=768, k=100)),
    ("structured fit, 200000×200, K = 10", 200_000, partial(fit, columns=200, k=10)),
    ("no K, 10000×1000", 10_000, partial(search, columns=1000)),
    ("no K, 200000×200", 200_000, partial(search, columns=200)),
    ("`predict`, 90000×640, K = 60", 90_000, predict),
    ("`transform`, 90000×640 to 200", 90_000, partial(transform, dtype="float32")),
    ("`transform`, the same in `f64`", 90_000, partial(transform, dtype="float64")),
    ("unit variance, 20000×768 to 256", 20_000, partial(whiten, k=256)),
    ("unit variance, 100000×768 to 64", 100_000, partial(whiten, k=64)),
    ("unit variance, sparse 30000×40000 to 30", 30_000, partial(whiten, k=30, is_sparse=True)),
    ("ZCA, 2500×2500 in `f64`", 2500, zca),
    ("chunks, 1000000×384 to 64", 1_000_000, chunks),
]
AGAINST_OURSELVES: list[Case] = [
    ("2²⁰ columns, or the 2000 that are used", 2000, empty_columns),
    ("500 groups or 50, K given", 20_000, partial(many_groups, is_k_given=True, factors=0)),
    ("500 groups or 50, no K", 20_000, partial(many_groups, is_k_given=False, factors=0)),
    ("500 or 50 under factors", 20_000, partial(many_groups, is_k_given=True, factors=4)),
    ('`missing="fill"` with nothing missing', 20_000, needless_fill),
    ("centred whitening of unequal columns, or rotated", 15_000, unequal_columns),
]


def seconds(work: Work) -> float:
    time.sleep(PAUSE_SECONDS)
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def race(works: Sequence[Work], rounds: int) -> Array:
    """The seconds of each of the `works`, which take turns: a row for each round."""
    return np.array([[seconds(work) for work in works] for _ in range(rounds)])


def megabytes(key: str) -> float:
    return int(re.findall(rf"{key}:\s*(\d+)", Path("/proc/self/status").read_text())[0]) / 1000


def alone(set_up: Callable[[int], Race], rows: int) -> tuple[float, float]:
    """The seconds of our work, and the megabytes that it and its data take at their peak."""
    warnings.simplefilter("ignore")
    before, work = megabytes("VmRSS"), set_up(rows)[0]
    Path("/proc/self/clear_refs").write_text("5")
    return float(np.median(race([work], 3))), megabytes("VmHWM") - before


def in_new_process(set_up: Callable[[int], Race], rows: int) -> Array:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return np.array(pool.submit(alone, set_up, rows).result())


def main(rounds: int, pattern: str, scaling: bool) -> None:
    warnings.simplefilter("ignore")
    if scaling:
        print_heading("work", "peak MB", "time over that of a tenth of the rows", "memory")
        for name, rows, set_up in AGAINST_PEERS + AGAINST_OURSELVES[:1]:
            if re.search(pattern, name):
                all_rows, tenth = (in_new_process(set_up, count) for count in (rows, rows // 10))
                print_row(name, f"{all_rows[1]:.0f}", *(f"{r:.1f}" for r in all_rows / tenth))
        return
    for cases, ratio in ((AGAINST_PEERS, "peer / ours"), (AGAINST_OURSELVES, "first / second")):
        print_heading("work", "ms", ratio)
        for name, rows, set_up in cases:
            if re.search(pattern, name):
                ours, other = race(set_up(rows), rounds).T
                ratios = other / ours if cases is AGAINST_PEERS else ours / other
                print_row(name, f"{1e3 * np.median(ours):.0f}", f"{np.median(ratios):.2f}")


if __name__ == "__main__":
    main(int(sys.argv[1]), sys.argv[2], scaling="--scaling" in sys.argv)
