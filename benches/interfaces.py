"""Each feature through each interface, the worst first. `compare.py` runs this."""

import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import closing
from functools import partial, reduce
from pathlib import Path
from subprocess import PIPE
from typing import Any

import numpy as np
from numpy.typing import NDArray
from rmtwhiten import SphericalGmm, Whitener
from sklearn.cluster import KMeans
from sklearn.covariance import OAS
from sklearn.decomposition import PCA, IncrementalPCA
from sklearn.impute import SimpleImputer
from sklearn.mixture import GaussianMixture

from c_library import DOUBLE, Library, buffer, described
from program import Program

Array = NDArray[Any]
Work = dict[str, Callable[[], Any]]
Timer = Callable[[], float]
SHAPES = [(350, 45), (5000, 500), (60_000, 420)]
K = 5
LEAST_ROUNDS, RACE_SECONDS, TURN_SECONDS = 3, 1.5, 0.01
# Long enough for the threads of the previous contestant to stop spinning.
PAUSE_SECONDS = 0.15


class Inputs:
    """Row i is of group i % K, under four shared factors."""

    def __init__(self, n: int, p: int, folder: Path) -> None:
        random, rows = np.random.default_rng(0), np.arange(n)
        axes = np.linalg.qr(random.normal(size=(p, K + 4)))[0].T
        signal = 8 * axes[rows % K] + 3 * random.normal(size=(n, 4)) @ axes[K:]
        self.x = (signal + random.normal(size=(n, p))).astype("f4")
        self.counts = random.poisson(2 * np.exp(signal / 2)).astype("f4")
        self.holes = np.where(random.random((n, p)) < 0.05, np.float32("nan"), self.x)
        self.known, self.batches = np.where(rows < 5 * K, rows % K, -1), rows % 4
        self.folder = folder
        for name in "x", "counts", "holes":
            getattr(self, name).tofile(folder / f"{name}.raw")
            np.save(folder / f"{name}.npy", getattr(self, name))
        for name in "known", "batches":
            np.savetxt(folder / f"{name}.txt", getattr(self, name), "%d")


class Rust:
    """A process that times a feature when it is asked to."""

    def __init__(self, command: list[str]) -> None:
        self._process = subprocess.Popen(command, stdin=PIPE, stdout=PIPE, text=True)

    def seconds(self, name: str) -> float:
        assert self._process.stdin and self._process.stdout
        print(name, file=self._process.stdin, flush=True)
        return float(self._process.stdout.readline())

    def close(self) -> None:
        self._process.communicate()


def seconds(work: Callable[[], Any]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def race(timers: list[Timer]) -> list[float]:
    """The usual seconds of each, in turns that are long enough to fill the caches."""
    time.sleep(PAUSE_SECONDS)
    end = time.perf_counter() + RACE_SECONDS
    rounds: list[list[float]] = []
    while len(rounds) < LEAST_ROUNDS or time.perf_counter() < end:
        rounds.append([turn(timer) for timer in timers])
    return [float(each) for each in np.median(rounds, axis=0)]


def turn(timer: Timer) -> float:
    times = [timer()]
    while sum(times) < TURN_SECONDS:
        times.append(timer())
    return min(times)


def in_chunks(estimator: Whitener | IncrementalPCA, x: Array) -> object:
    return reduce(type(estimator).partial_fit, np.split(x, 5), estimator).components_


def in_python(data: Inputs) -> Work:
    x, path, unit = data.x, data.folder / "python.json", partial(Whitener, 20, unit_variance=True)
    model, whitener = SphericalGmm(K).fit(x), unit().fit(x)
    return {
        "fit": lambda: SphericalGmm(K).fit(x),
        "fit, no K": lambda: SphericalGmm().fit(x),
        "known labels": lambda: SphericalGmm(K).fit(x, known_labels=data.known),
        "batches": lambda: SphericalGmm(K).fit(x, batches=data.batches),
        "counts": lambda: SphericalGmm(K, counts=True).fit(data.counts),
        "filling": lambda: SphericalGmm(K, missing="fill").fit(data.holes),
        "the paper's whitening": lambda: Whitener(2 * K).fit(x),
        "unit variance": lambda: unit().fit(x),
        "ZCA": lambda: Whitener(zca=True).fit(x),
        "chunks": lambda: in_chunks(unit(), x),
        "predict": lambda: model.predict(x),
        "p-values": lambda: model.novelty_p_values(x),
        "transform": lambda: whitener.transform(x),
        "save": lambda: model.save(path),
        "load": lambda: SphericalGmm.load(path),
    }


def in_scikit_learn(data: Inputs) -> Work:
    def cluster(x: Array) -> object:
        return KMeans(K, n_init=10, random_state=0).fit(PCA(30).fit_transform(x))

    def zca(x: Array) -> object:
        values, vectors = np.linalg.eigh(OAS(store_precision=False).fit(x).covariance_)
        return (x - x.mean(axis=0)) @ ((vectors / np.sqrt(values)) @ vectors.T)

    x, counts = data.x, data.counts
    model, pca = GaussianMixture(K, covariance_type="spherical").fit(x), PCA(20).fit(x)
    return {
        "fit": lambda: cluster(x),
        "counts": lambda: cluster(np.sqrt(counts / counts.sum(axis=1, keepdims=True))),
        "filling": lambda: cluster(SimpleImputer().fit_transform(data.holes)),
        "the paper's whitening": lambda: PCA(2 * K).fit_transform(x),
        "unit variance": lambda: PCA(20, whiten=True).fit_transform(x),
        "ZCA": lambda: zca(x),
        "chunks": lambda: in_chunks(IncrementalPCA(20, whiten=True), x),
        "predict": lambda: model.predict(x),
        "p-values": lambda: model.score_samples(x),
        "transform": lambda: pca.transform(x),
    }


def in_c(data: Inputs, library: Library) -> Work:
    x, path = data.x, bytes(data.folder / "c.json")
    gmm = partial(library.fitter, "gmm", n_components=K)
    fits = {
        "fit": gmm(x),
        "fit, no K": library.fitter("gmm", x),
        "known labels": gmm(x, known_labels=data.known),
        "batches": gmm(x, batches=data.batches),
        "counts": gmm(data.counts, counts=1),
        "filling": gmm(data.holes, missing="fill"),
        "the paper's whitening": library.fitter("whitener", x, n_components=2 * K),
        "unit variance": library.fitter("whitener", x, n_components=20, unit_variance=1),
        "ZCA": library.fitter("whitener", x, zca=1),
    }
    model, whitener, rows = fits["fit"](), fits["unit variance"](), described(x)
    labels, values, out = np.zeros(len(x), np.int64), np.zeros(len(x)), np.zeros((len(x), 20))
    return {name: partial(lambda fit: library.free(fit()), fit) for name, fit in fits.items()} | {
        "predict": lambda: library.call("predict", model, rows, *buffer(labels)),
        "p-values": lambda: library.call("novelty_p_values", model, rows, *buffer(values)),
        "transform": lambda: library.call("transform_into", whitener, rows, DOUBLE, *buffer(out)),
        "save": lambda: library.call("save", model, path),
        "load": lambda: library.free(library.make("load_gmm", path)),
    }


def on_command_line(data: Inputs, program: Program) -> dict[str, Timer]:
    """The times that the program reports, which leave out reading and writing."""
    x, folder = data.folder / "x.npy", data.folder
    commands: dict[str, list[object]] = {
        "fit": ["fit", x, "-k", K],
        "fit, no K": ["fit", x],
        "known labels": ["fit", x, "--known-labels", folder / "known.txt"],
        "batches": ["fit", x, "-k", K, "--batches", folder / "batches.txt"],
        "counts": ["fit", folder / "counts.npy", "-k", K, "--counts"],
        "filling": ["fit", folder / "holes.npy", "-k", K, "--fill-missing"],
        "the paper's whitening": ["whiten", x, "-k", 2 * K],
        "unit variance": ["whiten", x, "-k", 20, "--unit-variance"],
        "ZCA": ["whiten", x, "--zca"],
    }
    return {name: partial(program.seconds, "fit", *command) for name, command in commands.items()}


def compare(
    data: Inputs, program: Program, library: Library, features: str
) -> Iterator[tuple[float, list[str]]]:
    """For each feature, our lead over its peer and the cells of its line."""
    n, p = data.x.shape
    command = [features, str(data.folder), str(n), str(p)]

    def in_new_process(name: str) -> float:
        with closing(Rust(command)) as rust:
            return rust.seconds(name)

    peers, c = in_scikit_learn(data), in_c(data, library)
    programs = on_command_line(data, program)
    with closing(Rust(command)) as rust:
        for name, work in in_python(data).items():
            hosts = [partial(seconds, each) for each in (work, c.get(name)) if each]
            own, python, *of_c = race([partial(rust.seconds, name), *hosts])
            lead, of_peer, of_program = np.inf, "", ""
            if name in peers:
                lead = race([partial(seconds, peers[name])])[0] / python
                of_peer = f"{lead:.2f}"
            if name in programs:
                # The program starts with cold memory and no threads, and so must its rival.
                cold, reported = race([partial(in_new_process, name), programs[name]])
                of_program = f"{reported / cold:.2f}"
            ratios = [f"{python / own:.2f}", of_program, f"{of_c[0] / own:.2f}" if of_c else ""]
            yield lead, [name, f"{n}×{p}", f"{1e3 * own:.3g}", of_peer, *ratios]


def main(program: str, threads: str, library: str, features: str) -> None:
    warnings.simplefilter("ignore")
    lines: list[tuple[float, list[str]]] = []
    for n, p in SHAPES:
        with tempfile.TemporaryDirectory() as folder:
            data = Inputs(n, p, Path(folder))
            lines += compare(data, Program(program, threads), Library(library), features)
    print("| Work | Shape | Rust, ms | Peer / Python | Python / Rust | Program / Rust | C / Rust |")
    print("|---|---|---|---|---|---|---|")
    for _, cells in sorted(lines):
        print(f"| {' | '.join(cells)} |")


if __name__ == "__main__":
    main(*sys.argv[1:])
