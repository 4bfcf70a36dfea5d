"""Score and time the correction of batches beside its peers, on a folder of data sets.

Each .npz file there holds a matrix `x`, the class `y` of each row, and its `batch`. Sets with 3
classes or more and over 100 rows are taken again with a third of the classes out of each batch,
unless "uneven" is in their name. Needs what labelled.py does, and harmonypy.
"""

import argparse
import time
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path

import harmonypy
import numpy as np
from rmtwhiten import SphericalGmm
from sklearn.metrics import adjusted_rand_score

from labelled import Array, k_means, leiden, scores

SEEDS = range(3)
# From the rows, their batches, K or None, and a seed to labels.
Method = Callable[[Array, Array, int | None, int], Array]


def without_means(x: Array, batches: Array) -> Array:
    means = np.array([x[batches == batch].mean(axis=0) for batch in range(batches.max() + 1)])
    return np.asarray(x - means[batches])


def harmonized(x: Array, batches: Array, seed: int) -> Array:
    points, table = scores(x, seed), {"batch": batches.astype(str)}
    found = harmonypy.run_harmony(points, table, "batch", random_state=seed, verbose=False)
    return np.asarray(found.Z_corr)


def by_harmony(x: Array, batches: Array, k: int | None, seed: int) -> Array:
    points = harmonized(x, batches, seed)
    return k_means(points, k, seed) if k else leiden(points, 0, seed)


METHODS: dict[str, Method] = {
    "rmtwhiten": lambda x, b, k, seed: SphericalGmm(k, random_state=seed).fit_predict(x, batches=b),
    "no correction": lambda x, _, k, seed: SphericalGmm(k, random_state=seed).fit_predict(x),
    "means subtracted": lambda x, b, k, seed: SphericalGmm(k, random_state=seed).fit_predict(
        without_means(x, b)
    ),
    "PCA, harmonypy, k-means or Leiden": by_harmony,
}


def data_sets(folder: Path) -> Iterator[tuple[Array, Array, Array]]:
    for path in sorted(folder.glob("*.npz")):
        saved = np.load(path)
        y, batches = (np.unique(saved[key], return_inverse=True)[1] for key in ("y", "batch"))
        yield saved["x"], y, batches
        if y.max() >= 2 and len(y) > 100 and "uneven" not in path.name:
            kept = (y + batches) % 3 > 0
            yield saved["x"][kept], y[kept], batches[kept]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    sets = list(data_sets(parser.parse_args().folder))
    warnings.simplefilter("ignore")
    print(f"| mean ARI of {len(sets)} sets | K given | K from the data | seconds, K given |")
    print("|---|---|---|---|")
    for name, method in METHODS.items():
        means, seconds = [], []
        for is_given in True, False:
            start = time.perf_counter()
            indices = [
                adjusted_rand_score(y, method(x, b, len(set(y)) if is_given else None, seed))
                for x, y, b in sets
                for seed in SEEDS
            ]
            means.append(np.mean(indices))
            seconds.append((time.perf_counter() - start) / len(SEEDS))
        print(f"| {name} | {means[0]:.2f} | {means[1]:.2f} | {seconds[0]:.2f} |")


if __name__ == "__main__":
    main()
