"""Install the sdist, a wheel built from it, and the last commit by its git URL, and use each.

With ``--wheel FILE``, that wheel alone, where no compiler can be found.
"""

import os
import subprocess
import sys
import sysconfig
import tempfile
import venv
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parents[1]


def run(folder: Path, *command: str | Path) -> None:
    """Run a command, and show its output only if it fails."""
    done = subprocess.run(command, cwd=folder, stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
    if done.returncode:
        sys.stderr.buffer.write(done.stdout)
        raise SystemExit(f"failed: {' '.join(map(str, command))}")


def install_and_use(requirement: str | Path, folder: Path) -> None:
    venv.create(folder)
    python = Path(sysconfig.get_path("scripts", "venv", {"base": folder})) / "python"
    pip = (sys.executable, "-I", "-m", "pip", "--python", folder)
    run(folder, *pip, "install", "--no-compile", requirement)
    run(folder, python, "-I", CHECKOUT / "scripts" / "first_use.py")
    print(f"{folder.name}: installs and works", flush=True)


def main() -> None:
    if sys.argv[1:2] == ["--wheel"]:
        os.environ.update(PATH="", CC="false", PYTHONPATH="")
        with tempfile.TemporaryDirectory() as name:
            install_and_use(Path(sys.argv[2]).resolve(), Path(name, "wheel"))
        return
    with tempfile.TemporaryDirectory() as name, ThreadPoolExecutor(2) as pool:
        work = Path(name)
        jobs = [pool.submit(install_and_use, f"git+{CHECKOUT.as_uri()}", work / "git")]
        # Asked for neither, `build` makes the sdist and then the wheel from it.
        run(work, sys.executable, "-I", "-m", "build", "--outdir", work / "dist", CHECKOUT)
        for kind, pattern in {"sdist": "*.tar.gz", "wheel": "*.whl"}.items():
            (archive,) = (work / "dist").glob(pattern)
            jobs.append(pool.submit(install_and_use, archive, work / kind))
        for job in jobs:
            job.result()


if __name__ == "__main__":
    main()
