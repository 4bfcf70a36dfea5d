"""What `verbose` prints."""

import time


class Printer:
    """Prints a line for each new stage, or with `every_step` for each step."""

    def __init__(self, name: str, every_step: bool) -> None:
        self._name = name
        self._every_step = every_step
        self._start = time.perf_counter()
        self._stage = ""

    def __call__(self, stage: str, iteration: int) -> None:
        if self._every_step or stage != self._stage:
            step = f", step {iteration + 1}" if self._every_step else ""
            seconds = time.perf_counter() - self._start
            print(f"[{self._name}] {seconds:.2f} s: {stage}{step}", flush=True)
        self._stage = stage
