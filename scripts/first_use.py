"""Use a new installation, made with no extras, as its first user would.

Run this file by its path with that installation's Python. It works in a temporary folder.
"""

import contextlib
import json
import platform
import re
import runpy
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from importlib.resources import files
from pathlib import Path

import numpy as np
import soundfile

import qbt_fast
from qbt_fast import backends

CHECKOUT = Path(__file__).resolve().parents[1]
RATE = 16_000
TUNE = "london-bridge"


def output_of(*command: str) -> str:
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, encoding="utf-8").stdout


def check_files() -> None:
    source, installed = CHECKOUT / "src" / "qbt_fast", Path(str(files("qbt_fast"))).resolve()
    assert not installed.is_relative_to(CHECKOUT), f"{installed} is not an installed copy"
    only_for_building = {".pyx", ".pxd", ".h", ".so", ".pyd", ".pyc"}
    missing = [
        path
        for path in source.rglob("*")
        if path.is_file()
        and path.suffix not in only_for_building
        and not (installed / path.relative_to(source)).exists()
    ]
    assert not missing, f"not installed: {missing}"


def check_backends() -> None:
    vector = {"x86_64": "avx2", "aarch64": "neon", "arm64": "neon"}.get(platform.machine())
    assert vector is None or vector in backends.built(), f"{vector} was not built"


def check_readme() -> None:
    readme = (CHECKOUT / "README.md").read_text("utf-8")
    example = re.findall(r"^```python\n(.*?)^```", readme, re.MULTILINE | re.DOTALL)[0]
    assert "Happy Birthday" in output_of(sys.executable, "-c", example)


def check_searches() -> None:
    synthesis = runpy.run_path(str(CHECKOUT / "research" / "synthesis.py"))
    song = qbt_fast.Index.bundled().song(TUNE)
    onsets = 1.1 * song.onsets
    hum = synthesis["voice"](song.pitches[:-1] - 7, np.diff(onsets), RATE)
    soundfile.write("hum.wav", hum, RATE)
    soundfile.write("taps.wav", synthesis["taps"](onsets + 0.3, RATE), RATE)

    command = shutil.which("qbt-fast", path=sysconfig.get_path("scripts"))
    assert command, "qbt-fast was not installed"
    for name in ("taps.wav", "hum.wav"):
        best = qbt_fast.search(name)[0]
        assert (best.id, best.transpose is None) == (TUNE, name == "taps.wav"), f"{name}: {best}"
        assert json.loads(output_of(command, "search", name, "--json"))["matches"][0]["id"] == TUNE
    assert backends.current() in output_of(command, "info")


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        check_files()
        check_backends()
        check_readme()
        check_searches()


if __name__ == "__main__":
    main()
