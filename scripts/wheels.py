"""Cross-compile wheels into ``dist`` with Zig: ``python -m scripts.wheels [PLATFORM...]``.

They use the stable ABI of the Python that runs this. The one for Windows needs micromamba, which
fetches that Python's Windows build.
"""

import argparse
import os
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parents[1]
BUILD, DIST = CHECKOUT / "build", CHECKOUT / "dist"
#: Zig's target and the wheel's tag.
PLATFORMS = {
    "linux": ("x86_64-linux-gnu.2.17", "manylinux_2_17_x86_64"),
    "linux-arm": ("aarch64-linux-gnu.2.17", "manylinux_2_17_aarch64"),
    "windows": ("x86_64-windows-gnu", "win_amd64"),
    "macos-arm": ("aarch64-macos.11.0", "macosx_11_0_arm64"),
}


def windows_python() -> Path:
    """The folder of a Python for Windows, from conda-forge."""
    folder = BUILD / "windows" / "python"
    if not (folder / "libs" / "python3.lib").exists():
        if not shutil.which("micromamba"):
            raise SystemExit("micromamba is missing; it fetches Python for Windows")
        create = "micromamba", "create", "-q", "-y", "-c", "conda-forge", "--platform", "win-64"
        python = f"python={sysconfig.get_python_version()}"
        subprocess.run([*create, "-p", folder, python], check=True)
    return folder


def unix_python() -> Path:
    """A folder with this Python's headers. Their stable part is the same on any 64-bit Unix."""
    own, folder = Path(sysconfig.get_path("include")), BUILD / "unix-python"
    shutil.copytree(own, folder / "include", dirs_exist_ok=True)
    # Debian's `pyconfig.h` only includes the one for the target's architecture.
    settings = own.parent / (sysconfig.get_config_var("MULTIARCH") or "") / own.name / "pyconfig.h"
    if settings.exists():
        shutil.copy2(settings, folder / "include")
    return folder


def wheel_of(platform: str) -> Path | None:
    """The wheel that was last built for a platform."""
    wheels = DIST.glob(f"*-{PLATFORMS[platform][1]}.whl")
    return max(wheels, key=lambda wheel: wheel.stat().st_mtime, default=None)


def build(platform: str) -> None:
    target, tag = PLATFORMS[platform]
    python = windows_python() if platform == "windows" else unix_python()
    folder = BUILD / platform
    shutil.rmtree(folder / "lib", ignore_errors=True)  # It may hold modules since removed.
    steps = "build", "--build-base", folder, "--build-lib", folder / "lib"
    steps += "bdist_wheel", "--plat-name", tag, "--dist-dir", DIST
    variables = {"QBT_FAST_TARGET": target, "QBT_FAST_TARGET_PYTHON": str(python)}
    command = sys.executable, "-W", "ignore", "setup.py", "-q", *steps
    subprocess.run(command, cwd=CHECKOUT, env=os.environ | variables, check=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("platforms", nargs="*", metavar="PLATFORM", help=", ".join(PLATFORMS))
    platforms = parser.parse_args().platforms or PLATFORMS
    if unknown := set(platforms) - set(PLATFORMS):
        parser.error(f"no such platform: {', '.join(sorted(unknown))}")
    for platform in platforms:
        build(platform)
        print(wheel_of(platform), flush=True)


if __name__ == "__main__":
    main()
