"""An mpi4py communicator as Rust's. mpi4py itself is never imported."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from . import _native
from ._types import Floats


class Ranks:
    """What the compiled module calls."""

    def __init__(self, comm: Any) -> None:
        if not hasattr(comm, "Allreduce") or comm.Is_inter():
            raise TypeError(f"comm must be an mpi4py intracommunicator, not {comm!r}")
        self._comm = comm
        self.rank: int = comm.Get_rank()
        self.size: int = comm.Get_size()
        self.was_called = False

    def sum(self, values: Floats) -> Floats:
        self.was_called = True
        sums = np.empty_like(values)
        self._comm.Allreduce(values, sums)
        return sums

    def share(self, value: Any) -> list[Any]:
        """Return every rank's `value`."""
        return list(self._comm.allgather(value))


@contextmanager
def together(comm: Any) -> Iterator[Ranks]:
    """Tell the other ranks if this one fails before the fit, which then tells them itself."""
    ranks = Ranks(comm)
    try:
        yield ranks
    except BaseException:
        if not ranks.was_called:
            _native.withdraw(ranks)
        raise
