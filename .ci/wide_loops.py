"""Fails if the hot loop of a kernel has turned scalar under AVX2.

A closure that is not inlined into `vectorized!` runs as SSE2, and a branch can keep a loop scalar.
Neither shows in a test. So this compiles the library to assembly, and looks at each AVX2 instance.
"""

import re
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
WIDE = re.compile(
    r"^\s+v(?:f\w+|add|sub|mul|div|sqrt|min|max|cmp\w*)p[sd]\s.*%ymm", re.MULTILINE
)
# Parts of the names of the functions whose loops take most of the time.
KERNELS = [
    ("7Combine",),
    ("4Dots",),
    ("6sparse", "7Product"),
    ("7Softmax",),
    ("7Student", "add_log_densities"),
    ("StudentMixture", "add_log_densities"),
    ("Residuals", "distances"),
    ("for_each_distances",),
    ("downdate", "4Root"),
    ("Moments", "add_dense"),
    ("add_squares",),
    ("load_centred",),
    ("load_sparse",),
    ("6Filler", "regress"),
    ("Tallying",),
]


def assembly() -> str:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "library.s"
        build = [
            "cargo",
            "rustc",
            "--locked",
            "--release",
            "--lib",
            "--no-default-features",
        ]
        # These names hold the path of each closure.
        flags = [
            f"--emit=asm={path}",
            "-Csymbol-mangling-version=v0",
            "-Ccodegen-units=1",
        ]
        subprocess.run([*build, "--", *flags], cwd=ROOT, check=True)
        return path.read_text()


def wide_instructions(text: str) -> dict[str, int]:
    """How many each AVX2 instance has, by its mangled name."""
    counts = {}
    for name, body in re.findall(
        r"^(_R\w+):\n(.*?)\.cfi_endproc", text, re.MULTILINE | re.DOTALL
    ):
        if "pulp" in name and "2V3" in name:
            counts[name] = len(WIDE.findall(body))
    return counts


def main() -> None:
    counts = wide_instructions(assembly())
    scalar = [
        "::".join(parts)
        for parts in KERNELS
        if not any(
            count and all(part in name for part in parts)
            for name, count in counts.items()
        )
    ]
    if scalar:
        sys.exit(f"no wide loop under AVX2 in: {', '.join(scalar)}")


if __name__ == "__main__":
    main()
