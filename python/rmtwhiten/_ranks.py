"""An mpi4py communicator as Rust's. mpi4py itself is never imported."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from . import _native


class Ranks:
    """What the compiled module calls."""

    def __init__(self, comm: Any) -> None:
        if not hasattr(comm, "Allreduce") or comm.Is_inter():
            raise TypeError(f"comm must be an mpi4py intracommunicator, not {comm!r}")
        self._comm = comm
        self.rank: int = comm.Get_rank()
        self.size: int = comm.Get_size()
        self.allreduce = comm.Allreduce
        self.begun: set[str] = set()
        self.shares = 0

    def share(self, own: tuple[set[Any], list[Any]]) -> list[tuple[set[Any], list[Any]]]:
        """Return each rank's labels and categories. A fit begins with this, for each kind."""
        # With no call between these two, no signal handler can part them.
        self.shares += 1
        return list(self._comm.allgather(own))


@contextmanager
def together(comm: Any, shares: int) -> Iterator[Ranks]:
    """Tell the other ranks if this one fails before the fit, which then tells them itself.

    Before the fit, all ranks make so many `shares`.
    """
    ranks = Ranks(comm)
    try:
        yield ranks
    except BaseException:
        while ranks.shares < shares:
            ranks.share((set(), []))
        if "fit" not in ranks.begun:
            _native.withdraw(ranks)
        raise
