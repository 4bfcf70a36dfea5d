"""What each rank of `mpirun` runs for test_distributed.py."""

import signal
import warnings
from itertools import product
from typing import Any

import numpy as np
import pytest
from mpi4py import MPI
from numpy.testing import assert_allclose, assert_array_equal
from scipy.sparse import csr_array

from rmtwhiten import FitWarning, Simulator, SphericalGmm, Whitener

warnings.simplefilter("ignore", FitWarning)
comm = MPI.COMM_WORLD
assert comm.size == 2
X = Simulator([5, 3, 2], 60, snr=30).sample(400)[0]

for cut in (150, 0):
    mine = slice(cut) if comm.rank == 0 else slice(cut, None)
    for noise in ("auto", "scaled", "structured"):
        alone = SphericalGmm(3, noise=noise).fit(X)
        model = SphericalGmm(3, noise=noise).fit_distributed(X[mine], comm)
        assert_array_equal(model.labels_, alone.labels_[mine])
        assert_allclose(model.means_, alone.means_, atol=0.02)
        assert_array_equal(*comm.allgather(model.means_))
        assert model.n_samples_ == 400
    sparse = SphericalGmm(3).fit_distributed(csr_array(X)[mine], comm)
    assert_array_equal(sparse.labels_, SphericalGmm(3).fit_predict(X)[mine])
    whitener = Whitener(2, center=True, solver="dense")
    scores = whitener.fit_transform_distributed(X[mine], comm)
    assert_allclose(scores, whitener.fit_transform(X)[mine], atol=1e-8)

# Rank 1 fails in Python, in reading the settings, and in the fit. Rank 0 must not wait for it.
faults: list[tuple[Any, Any, type[Exception]]] = [
    (SphericalGmm(3), "data.csv", TypeError),
    (SphericalGmm(3, solver="arpack"), X, ValueError),
    (SphericalGmm(3), X * np.inf, ValueError),
    (Whitener(-1), X, ValueError),
]
for estimator, data, error in faults:
    if comm.rank == 1:
        with pytest.raises(error):
            estimator.fit_distributed(data, comm)
    else:
        with pytest.raises(RuntimeError, match="rank 1 failed"):
            type(estimator)(3).fit_distributed(X, comm)


class Interrupted(MPI.Intracomm):
    """Starts a timer once the fit has begun."""

    delay = 0.0

    def allgather(self, value):
        found = super().allgather(value)
        signal.setitimer(signal.ITIMER_REAL, self.delay)
        return found


# A signal ends the fit on both ranks, whenever it comes, and keeps its type on its own.
signal.signal(signal.SIGALRM, signal.default_int_handler)
rows = Simulator([1] * 30, 300, snr=20).sample(6000)[0]
endless = SphericalGmm(20, noise="spherical", starts=1000, n_jobs=1)
for delay, target in product((1e-6, 1e-3, 0.005, 0.02, 0.1), (0, 1)):
    group = Interrupted(comm.Dup())
    group.delay = delay if comm.rank == target else 0
    with pytest.raises(KeyboardInterrupt if comm.rank == target else RuntimeError):
        endless.fit_distributed(rows, group)

known = np.where(np.arange(400) < 40, SphericalGmm(3).fit_predict(X), -1)
mine = slice(300, None) if comm.rank == 0 else slice(300)
assert SphericalGmm().fit_distributed(X[mine], comm, known[mine]).classes_.tolist() == [0, 1, 2]
sites = np.where(np.arange(400) < 250, "a", "b")
assert list(SphericalGmm(3).fit_distributed(X[mine], comm, batches=sites[mine]).batches_) == [
    "a",
    "b",
]
assert SphericalGmm().fit_distributed(X, MPI.COMM_SELF).n_components_ == 3
passed = comm.gather(comm.rank)
if comm.rank == 0:
    print(passed)
