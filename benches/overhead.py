"""What the Python package adds to a fit of 400 MB. `compare.py --overhead` runs this."""

import resource
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

import numpy as np
from rmtwhiten import SphericalGmm

from program import Program

ROWS, COLUMNS, K = 50_000, 1000, 3
ROUNDS_PER_DRAW = 6


def peak_bytes() -> int:
    unit = 1 if sys.platform == "darwin" else 1024
    return unit * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def added_memory(path: Path, model: SphericalGmm) -> float:
    x = np.load(path)
    before = peak_bytes()
    model.fit(x)
    return float((peak_bytes() - before) / x.nbytes)


def seconds(path: Path, model: SphericalGmm) -> float:
    # Mapped anew, since that is how the command line gets it.
    x = np.load(path, mmap_mode="r")
    start = time.perf_counter()
    model.fit(x)
    return time.perf_counter() - start


def main(path: str, threads: str, draws: str) -> None:
    program, model = Program(path, threads), SphericalGmm(K, n_jobs=int(threads))
    with tempfile.TemporaryDirectory() as folder:
        data = Path(folder) / "data.npy"
        program.run("simulate", "-n", ROWS, "-p", COLUMNS, "-k", K, "--output", data)
        memory = added_memory(data, model)
        rounds = [
            (seconds(data, model), program.seconds("fit", "fit", data, "-k", K))
            for _ in range(ROUNDS_PER_DRAW * int(draws))
        ]
    print(f"{ROWS}×{COLUMNS}, K = {K}, on {threads} threads")
    print(f"A fit adds {memory:.1%} of the array's size to peak memory.")
    print(
        f"It takes {1e3 * median(ours for ours, _ in rounds):.0f} ms, which is "
        f"{median(ours / theirs for ours, theirs in rounds):.3f} times the command line's fit "
        f"(medians of {len(rounds)} alternating rounds)."
    )


if __name__ == "__main__":
    main(*sys.argv[1:])
