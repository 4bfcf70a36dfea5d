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

    def share(self, own: dict[str, Any]) -> list[dict[str, Any]]:
        """Return what each rank has of labels. A distributed fit begins with this."""
        # With no call between these two, no signal handler can part them.
        self.begun |= {"share"}
        return list(self._comm.allgather(own))


@contextmanager
def together(comm: Any) -> Iterator[Ranks]:
    """Tell the other ranks if this one fails before the fit, which then tells them itself."""
    ranks = Ranks(comm)
    try:
        yield ranks
    except BaseException:
        if not ranks.begun:
            ranks.share({})
        if "fit" not in ranks.begun:
            _native.withdraw(ranks)
        raise
