"""The command line, as the benchmarks call it."""

import json
import subprocess
from dataclasses import dataclass


@dataclass(frozen=True)
class Program:
    path: str
    threads: str

    def run(self, *arguments: object) -> bytes:
        command = [self.path, *map(str, arguments)]
        return subprocess.run(command, capture_output=True, check=True).stdout

    def seconds(self, part: str, *arguments: object) -> float:
        """The time that the program reports for `part` of its work."""
        report = json.loads(self.run(*arguments, "--threads", self.threads, "--json"))
        return float(report["seconds"][part])
