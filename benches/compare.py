"""Time rmtwhiten beside scikit-learn, SciPy, faiss and pandas, on the same arrays and threads.

Run `python3 benches/compare.py` on an idle machine. It builds the command line, and installs the
Python package and the peers into a virtual environment under target/.
"""

import argparse
import json
import os
import re
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
PEERS = ["numpy", "scipy", "scikit-learn", "faiss-cpu", "pandas"]


def build_hosts(target: Path) -> list[str]:
    """Return the paths of the C library, and of the Rust program that times each feature."""
    build = ["cargo", "build", "--release", "--message-format=json", "--target-dir", str(target)]
    paths = []
    for what in ["-p", "rmtwhiten-capi"], ["--features", "cli", "--bench", "features"]:
        messages = map(json.loads, subprocess.check_output([*build, *what], cwd=ROOT).splitlines())
        files = [name for message in messages for name in message.get("filenames", [])]
        is_host = re.compile(r"capi\.(so|dylib)$|deps/features-\w+$").search
        paths.append(next(filter(is_host, files)))
    return paths


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--threads", type=int, default=2, help="for both sides (default: 2)")
    parser.add_argument("--draws", type=int, default=5, help="draws or rounds (default: 5)")
    parser.add_argument(
        "--only",
        choices=["apply", "fits", "scaling", "overhead", "interfaces"],
        default="apply",
        help="apply: structured fits, fresh rows and whitening (the default); fits: spherical "
        "fits; scaling: the growth of apply's time and memory with the rows; overhead: what "
        "Python adds to a fit of 400 MB; interfaces: each feature through each interface",
    )
    parser.add_argument("--work", default="", help="for apply and scaling, a pattern of row names")
    options = parser.parse_args()

    target = Path(os.environ.get("CARGO_TARGET_DIR", ROOT / "target")).resolve()
    python = target / "peers" / ("Scripts" if os.name == "nt" else "bin") / "python"
    if not python.parent.exists():
        venv.create(target / "peers", with_pip=True)
    install = [str(python), "-m", "pip", "install", "--quiet", *PEERS, str(ROOT / "python")]
    subprocess.run(install, env=os.environ | {"CARGO_TARGET_DIR": str(target)}, check=True)
    if options.only in ("fits", "overhead", "interfaces"):
        build = ["cargo", "build", "--release", "--features", "cli", "--target-dir", str(target)]
        subprocess.run(build, cwd=ROOT, check=True)

    # An override of OpenBLAS's processor detection would slow the peers down.
    environment = {k: v for k, v in os.environ.items() if not k.startswith("OPENBLAS_")}
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "RAYON_NUM_THREADS"):
        environment[name] = str(options.threads)
    if options.only == "interfaces":
        # Whether glibc keeps freed memory depends on a process's past, and not on its language.
        environment["MALLOC_MMAP_THRESHOLD_"] = str(32 << 20)
        environment["MALLOC_TRIM_THRESHOLD_"] = str(1 << 30)
    arguments = [str(target / "release" / "rmtwhiten"), str(options.threads), str(options.draws)]
    hosts = build_hosts(target) if options.only == "interfaces" else []
    script, *arguments = {
        "interfaces": ["interfaces.py", *arguments[:2], *hosts],
        "apply": ["apply.py", str(options.draws), options.work],
        "scaling": ["apply.py", str(options.draws), options.work, "--scaling"],
        "fits": ["race.py", *arguments],
        "overhead": ["overhead.py", *arguments],
    }[options.only]
    command = [str(python), str(ROOT / "benches" / script), *arguments]
    sys.exit(subprocess.run(command, env=environment, check=False).returncode)


if __name__ == "__main__":
    main()
