"""Fitted models on fresh rows, structured fits, and the command line's whitening.

`compare.py` runs this with the peers installed.
"""

import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np
from numpy.typing import NDArray
from rmtwhiten import FitWarning, SphericalGmm, Whitener
from sklearn.decomposition import PCA
from sklearn.metrics import adjusted_rand_score
from sklearn.mixture import GaussianMixture

from program import Program
from whitening import PAUSE_SECONDS, embeddings, print_heading, print_row

Array = NDArray[np.floating[Any]]
ROWS, COLUMNS, TRAINING_ROWS = 100_000, 768, 10_000
FIT_SHAPE = (12_000, 800)
FACTORS = 4
# In deviations of the noise.
DISTANCE, FACTOR_SPREAD = 14.0, 3.0
SINGLE_ROWS = 1000


def groups(rows: int, columns: int, k: int, factors: int) -> tuple[Array, NDArray[np.int64]]:
    """K groups of about equal size, equally far apart, under factors that all of them share."""
    random = np.random.default_rng(0)
    labels = random.integers(k, size=rows)
    x = random.standard_normal((rows, columns), dtype=np.float32)
    axes = np.linalg.qr(random.normal(size=(columns, k + factors)))[0].T.astype(np.float32)
    x += (DISTANCE / 2**0.5 * axes[:k])[labels]
    x += FACTOR_SPREAD * random.standard_normal((rows, factors), dtype=np.float32) @ axes[k:]
    return x, labels


def seconds(work: Callable[[], object]) -> float:
    time.sleep(PAUSE_SECONDS)
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def race(name: str, works: list[Callable[[], object]], rounds: int) -> None:
    """Prints our time, and the peer's over ours and over any other's. Ours is the first."""
    ours, peer, *others = np.array([list(map(seconds, works)) for _ in range(rounds)]).T
    ratios = [f"{median(peer / side):.2f}" for side in (ours, *others)]
    print_row(name, f"{1e3 * median(ours):.0f}", *ratios)


def row_by_row(method: Callable[[Array], object], x: Array) -> None:
    for i in range(SINGLE_ROWS):
        method(x[i : i + 1])


def race_whitening(dtype: str, threads: int, rounds: int) -> None:
    x = embeddings(ROWS, COLUMNS, dtype)
    for k in (32, 256):
        peer = PCA(k, whiten=True).fit(x[:TRAINING_ROWS])
        ours = Whitener(k, unit_variance=True, dtype=dtype, n_jobs=threads).fit(x[:TRAINING_ROWS])
        w, y = ours.matrix_.astype(dtype), ours.transform(x)
        methods = [ours.transform, peer.transform, lambda x, w=w: x @ w.T]
        race(f"`transform` to {k}", [partial(method, x) for method in methods], rounds)
        works = [partial(row_by_row, method, x) for method in methods]
        race(f"the same for {SINGLE_ROWS} rows, one at a time", list(works), rounds)
        methods = [ours.inverse_transform, peer.inverse_transform, lambda y, w=w: y @ w]
        race(f"`inverse_transform` from {k}", [partial(method, y) for method in methods], rounds)


def race_prediction(dtype: str, threads: int, rounds: int) -> None:
    for k in (10, 100):
        for noise, factors in (("spherical", 0), ("structured", FACTORS)):
            x = groups(ROWS, COLUMNS, k, factors)[0].astype(dtype, copy=False)
            ours = SphericalGmm(k, noise=noise, n_jobs=threads).fit(x[:TRAINING_ROWS])
            peer = GaussianMixture(k, covariance_type="spherical", random_state=0)
            means = peer.fit(x[:TRAINING_ROWS]).means_.astype(dtype)
            methods = [ours.predict, peer.predict, lambda x, means=means: x @ means.T]
            race(f"`predict`, K = {k}, {noise}", [partial(m, x) for m in methods], rounds)


def race_fits(threads: int, rounds: int) -> None:
    shape = "{}×{}, `f32`".format(*FIT_SHAPE)
    print_heading(
        shape, "no factors, ms", f"{FACTORS} factors, ms", "ratio", "its model", "its ARI"
    )
    for k in (12, 80):
        (plain, _), (x, labels) = (groups(*FIT_SHAPE, k, factors) for factors in (0, FACTORS))
        model = SphericalGmm(k, n_jobs=threads)
        times = [[seconds(partial(model.fit, data)) for data in (plain, x)] for _ in range(rounds)]
        without, shared = np.array(times).T
        cells = [f"{1e3 * median(side):.0f}" for side in (without, shared)]
        ratio, ari = median(shared / without), adjusted_rand_score(labels, model.labels_)
        print_row(f"K = {k}", *cells, f"{ratio:.1f}", model.noise_model_, f"{ari:.3f}")


def race_command_line(program: Program, rounds: int) -> None:
    x, k = embeddings(15_000, 640, "float32"), 100
    with tempfile.TemporaryDirectory() as folder:
        np.save(path := Path(folder) / "data.npy", x)
        times = []
        for _ in range(3 * rounds):
            peer = seconds(partial(PCA(k, whiten=True).fit_transform, x))
            time.sleep(PAUSE_SECONDS)
            times.append((program.seconds("fit", "whiten", path, "-k", k, "--center"), peer))
    print(
        f"\n`whiten -k {k} --center` on {len(x)}×{x.shape[1]} `f32` reports "
        f"{1e3 * median(ours for ours, _ in times):.0f} ms; `PCA` takes "
        f"{median(peer / ours for ours, peer in times):.2f} times as long."
    )


def main(path: str, threads: str, rounds: str) -> None:
    warnings.simplefilter("ignore", FitWarning)
    for dtype in ("float32", "float64"):
        ratios = ["scikit-learn / rmtwhiten", "scikit-learn / the plain product"]
        print_heading(f"{ROWS}×{COLUMNS}, {dtype}", "rmtwhiten, ms", *ratios)
        race_whitening(dtype, int(threads), int(rounds))
        race_prediction(dtype, int(threads), int(rounds))
    race_fits(int(threads), int(rounds))
    race_command_line(Program(path, threads), int(rounds))


if __name__ == "__main__":
    main(*sys.argv[1:])
