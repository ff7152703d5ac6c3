"""Release 0.1.0, built from the history, for benchmarks to time beside today's code.

``python -m benchmarks.baseline`` builds it in `FOLDER`, which ``QBT_FAST_BASELINE`` overrides.
"""

import io
import os
import subprocess
import sys
import tarfile
from pathlib import Path

from qbt_fast import backends

COMMIT = "d61d678"
ROOT = Path(__file__).resolve().parents[1]
FOLDER = Path(os.environ.get("QBT_FAST_BASELINE") or ROOT / "build" / "baseline")
_BUILT = FOLDER / "build" / "done"

# The release's own build with its own flags, less the vector back ends that will not be timed.
_BUILD = """
import sys, setup
wanted, every = sys.argv[1].split(","), setup.vector_backends()
setup.vector_backends = lambda: {name: every[name] for name in wanted if name in every}
sys.argv = ["setup.py", "-q", "build_ext", "--inplace"]
setup.main()
"""


def timed_backend() -> str:
    """AVX2 where the processor has it, since most users' have no more; otherwise its widest."""
    return "avx2" if "avx2" in backends.available() else backends.available()[-1]


def is_built() -> bool:
    return _BUILT.exists()


def environment() -> dict[str, str]:
    """The variables under which this Python imports the release instead of today's code."""
    return os.environ | {"PYTHONPATH": str(FOLDER / "src")}


def build() -> None:
    if not (FOLDER / "setup.py").exists():
        parts = "src", "setup.py", "pyproject.toml", "README.md", "LICENSE"
        archive = subprocess.run(
            ["git", "archive", COMMIT, *parts], cwd=ROOT, check=True, stdout=subprocess.PIPE
        )
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
            files.extractall(FOLDER, filter="data")
    wanted = f"{timed_backend()},{backends.current()}"
    subprocess.run([sys.executable, "-c", _BUILD, wanted], cwd=FOLDER, check=True)
    _BUILT.touch()


if __name__ == "__main__":
    if not is_built():
        build()
