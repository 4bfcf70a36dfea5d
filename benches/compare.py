"""Time rmtwhiten beside scikit-learn, SciPy, faiss and pandas, on the same arrays and threads.

Run `python3 benches/compare.py` on an idle machine. It builds the command line, and installs the
Python package and the peers into a virtual environment under target/.
"""

import argparse
import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
PEERS = ["numpy", "scipy", "scikit-learn", "faiss-cpu", "pandas"]
SCRIPTS = {"fits": "race.py", "apply": "apply.py"}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--threads", type=int, default=2, help="for both sides (default: 2)")
    parser.add_argument("--draws", type=int, default=5, help="draws or rounds (default: 5)")
    parser.add_argument(
        "--only", choices=["fits", "apply"], help="spherical fits, or all the rest (default: both)"
    )
    parser.add_argument(
        "--overhead", action="store_true", help="measure only what Python adds to a fit of 400 MB"
    )
    options = parser.parse_args()

    target = Path(os.environ.get("CARGO_TARGET_DIR", ROOT / "target")).resolve()
    python = target / "peers" / ("Scripts" if os.name == "nt" else "bin") / "python"
    if not python.parent.exists():
        venv.create(target / "peers", with_pip=True)
    install = [str(python), "-m", "pip", "install", "--quiet", *PEERS, str(ROOT / "python")]
    subprocess.run(install, env=os.environ | {"CARGO_TARGET_DIR": str(target)}, check=True)
    build = ["cargo", "build", "--release", "--features", "cli", "--target-dir", str(target)]
    subprocess.run(build, cwd=ROOT, check=True)

    # An override of OpenBLAS's processor detection would slow the peers down.
    environment = {k: v for k, v in os.environ.items() if not k.startswith("OPENBLAS_")}
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        environment[name] = str(options.threads)
    arguments = [str(target / "release" / "rmtwhiten"), str(options.threads), str(options.draws)]
    scripts = [SCRIPTS[options.only]] if options.only else list(SCRIPTS.values())
    for script in ["overhead.py"] if options.overhead else scripts:
        command = [str(python), str(ROOT / "benches" / script), *arguments]
        if status := subprocess.run(command, env=environment, check=False).returncode:
            sys.exit(status)


if __name__ == "__main__":
    main()
