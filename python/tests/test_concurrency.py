"""Threads, signals and worker processes."""

import os

import joblib
import numpy as np
import pytest
from support import Floats, results, run_python

from rmtwhiten import SphericalGmm
from rmtwhiten._arguments import threads

unix_only = pytest.mark.skipif(os.name != "posix", reason="needs signals and fork")


@unix_only
def test_another_thread_runs_during_a_fit_and_ctrl_c_stops_it() -> None:
    # The fit would take hours. With no switch by the clock, the second thread can find the first
    # in the frame of `_fit` only if the compiled code has let go of the GIL. A small fit comes
    # first, since set-up on first use lets go of it too.
    output = run_python("""
import os, signal, sys, threading, time
import numpy as np, rmtwhiten

def interrupt():
    main = threading.main_thread().ident
    while sys._current_frames()[main].f_code is not rmtwhiten.SphericalGmm._fit.__code__:
        time.sleep(0.01)
    os.kill(os.getpid(), signal.SIGINT)

signal.signal(signal.SIGINT, signal.default_int_handler)
sys.setswitchinterval(3600)
X = np.random.default_rng(0).standard_normal((50_000, 200))
rmtwhiten.SphericalGmm(1).fit(X[:50])
model = rmtwhiten.SphericalGmm(500, noise="spherical", starts=1000, n_jobs=1)
threading.Thread(target=interrupt).start()
try:
    model.fit(X)
except KeyboardInterrupt:
    print("stopped", hasattr(model, "n_features_in_"))
""")
    assert output == "stopped False\n"


def test_the_first_call_has_no_import_for_ctrl_c_to_break() -> None:
    run_python("""
import builtins, numpy as np, rmtwhiten

def interrupted(*arguments):
    raise KeyboardInterrupt

values, usual, builtins.__import__ = np.ones(2), builtins.__import__, interrupted
rmtwhiten._native.noise_density(1, 1, values)
builtins.__import__ = usual
""")


def test_a_failure_to_print_stops_the_fit(X: Floats, monkeypatch: pytest.MonkeyPatch) -> None:
    lines = []

    def refuse(line: str, flush: bool) -> None:
        lines.append(line)
        raise BrokenPipeError

    monkeypatch.setattr("rmtwhiten._progress.print", refuse, raising=False)
    with pytest.raises(BrokenPipeError):
        SphericalGmm(verbose=2).fit(X)
    assert len(lines) == 1


@unix_only
def test_a_forked_child_fits_after_its_parent_has_used_threads() -> None:
    output = run_python("""
import multiprocessing, rmtwhiten

X, _ = rmtwhiten.Simulator([1, 1], 500, snr=20).sample(4000)
fit = lambda: rmtwhiten.SphericalGmm(2, n_jobs=2).fit(X)
def work(_):
    return fit()

expected = fit().means_
with multiprocessing.get_context("fork").Pool(2) as pool:
    models = pool.map_async(work, range(2)).get(timeout=100)
print([bool((model.means_ == expected).all()) for model in models])
""")
    assert output == "[True, True]\n"


@pytest.mark.parametrize("backend", ["threading", "loky"])
def test_joblibs_workers_agree_with_the_parent(X: Floats, backend: str) -> None:
    fits = [joblib.delayed(SphericalGmm(k, n_jobs=1).fit)(X) for k in (None, 3)]
    # So small a limit makes the workers get X as a read-only memory map.
    models = joblib.Parallel(2, backend=backend, max_nbytes=1)(fits)
    assert [results(model) for model in models] == [results(fit(X)) for fit, _, _ in fits]


def test_n_jobs(monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.setattr("rmtwhiten._arguments._cores", lambda: 8)
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    assert [threads(jobs) for jobs in (None, -1, -2, -99, np.int64(3))] == [0, 0, 7, 1, 3]
    for value, expected in [("2", 2), ("4,2", 4), ("64", 8), ("many", 0)]:
        monkeypatch.setenv("OMP_NUM_THREADS", value)
        assert (threads(None), threads(-1)) == (expected, 0)
