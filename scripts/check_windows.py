"""Build the Windows wheel, install it under Wine, and use and test it there.

``python -m scripts.check_windows [--short] [PYTEST ARGUMENTS...]``, on Debian with the packages
wine and wine64. Everything is kept under ``build/windows``.
"""

import os
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

from scripts import wheels
from scripts.requirements import PROJECT, of_extra

FOLDER = wheels.BUILD / "windows"
PYTHON = ["wine", str(FOLDER / "python" / "python.exe")]
# The pip that fetches them goes by this system's markers, so what Windows adds is named here.
_SHORT_NEEDS = ["colorama", "hypothesis", "pip", "psutil", "pytest"]
_SHORT_TESTS = [
    "tests/test_backends.py",
    "tests/cli/test_windows.py",
    "tests/methods/tap/test_prefilter.py",
]
_NOT_UNDER_WINE = [
    # Dask waits for ever for the coarse ticks of Windows' clock, which Wine does not have.
    "tests/engine/test_dask.py",
    "tests/test_docs.py::test_python_examples_run_in_order[docs/embedding.md]",
    # One of the files has a "?" in its name.
    "tests/io/scores/test_real_scores.py::test_every_bar_of_every_lead_sheet_sounds",
]


def environment() -> dict[str, str]:
    """The variables to run `PYTHON` under."""
    inherited = {name: value for name, value in os.environ.items() if name[:6] != "PYTHON"}
    return inherited | {
        "WINEPREFIX": str(FOLDER / "wine"),
        "WINEDEBUG": "-all",
        # Wine would offer to download the first two, and its own C library lacks what NumPy calls.
        "WINEDLLOVERRIDES": "mscoree,mshtml=;ucrtbase=n,b",
        "WINEPATH": f"Z:{FOLDER / 'python' / 'Library' / 'bin'}",
        "PYTHONUNBUFFERED": "1",
        "MPLBACKEND": "agg",  # There is no screen.
    }


def is_installed() -> bool:
    return (FOLDER / "python" / "Lib" / "site-packages" / "qbt_fast").is_dir()


def run(*arguments: str | Path) -> None:
    """Run Windows' Python. Under Wine it starts only if its standard streams are pipes."""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    command = [*PYTHON, *arguments]
    with subprocess.Popen(command, cwd=wheels.CHECKOUT, env=environment(), **pipes) as process:
        process.stdin.close()
        while output := process.stdout.read1():
            sys.stdout.buffer.write(output)
            sys.stdout.flush()
    if process.returncode:
        raise SystemExit(f"failed under Wine: python {' '.join(map(str, arguments))}")


def install(requirements: list[str]) -> None:
    """Have the Windows wheels of these packages fetched and unpacked by this system's pip."""
    record, wanted = FOLDER / "requirements.txt", set(requirements)
    if record.exists() and wanted <= set(record.read_text("utf-8").splitlines()):
        return
    options = [
        "-q",
        "--no-compile",
        "--upgrade",
        "--only-binary",
        ":all:",
        "--platform",
        "win_amd64",
    ]
    options += ["--python-version", sysconfig.get_python_version()]
    options += ["--target", wheels.windows_python() / "Lib" / "site-packages"]
    subprocess.run([sys.executable, "-m", "pip", "install", *options, *wanted], check=True)
    record.write_text("\n".join(wanted), "utf-8")


def main() -> None:
    if not shutil.which("wine"):
        raise SystemExit("wine is missing; on Debian, install wine and wine64")
    arguments = [argument for argument in sys.argv[1:] if argument != "--short"]
    short = "--short" in sys.argv
    wheels.build("windows")
    install(PROJECT["dependencies"] + _SHORT_NEEDS + ([] if short else of_extra("test")))
    if not (FOLDER / "wine").exists():
        # Wine starts as Windows 7, which this Python does not support.
        subprocess.run(["wine", "winecfg", "-v", "win10"], env=environment(), check=True)
    options = "-q", "--no-index", "--no-deps", "--no-compile", "--no-warn-script-location"
    wheel = wheels.wheel_of("windows").relative_to(wheels.CHECKOUT)
    run("-m", "pip", "install", "--force-reinstall", *options, wheel)
    run("scripts/first_use.py")
    print("The Windows wheel installs and works under Wine.", flush=True)
    chosen = _SHORT_TESTS if short else [f"--deselect={each}" for each in _NOT_UNDER_WINE]
    run("-m", "pytest", "-q", "-p", "no:cacheprovider", *chosen, *arguments)


if __name__ == "__main__":
    main()
