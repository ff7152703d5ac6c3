"""Install the sdist, a wheel built from it, and the last commit by its git URL, and use each.

With ``--wheel FILE``, that wheel alone, where no compiler can be found. With ``--short``, only the
wheel that is built from the sdist, which takes one build in place of three.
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
        # Asked for neither, `build` makes the sdist and then the wheel from it.
        run(work, sys.executable, "-I", "-m", "build", "--outdir", work / "dist", CHECKOUT)
        sources: dict[str, str | Path] = {"wheel": next((work / "dist").glob("*.whl"))}
        if "--short" not in sys.argv:
            sources["sdist"] = next((work / "dist").glob("*.tar.gz"))
            sources["git"] = f"git+{CHECKOUT.as_uri()}"
        for job in [pool.submit(install_and_use, each, work / k) for k, each in sources.items()]:
            job.result()


if __name__ == "__main__":
    main()
