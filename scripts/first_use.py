"""Use a new installation, made with no extras, as its first user would.

Run this file by its path with that installation's Python. It works in a temporary folder.
``--one-process`` leaves out the command, for an emulator that cannot start another program.
"""

import contextlib
import json
import platform
import re
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from concurrent.futures import ThreadPoolExecutor
from importlib.resources import files
from pathlib import Path

import numpy as np
import soundfile

import qbt_fast
from qbt_fast import backends

CHECKOUT = Path(__file__).resolve().parents[1]
sys.path.append(str(CHECKOUT))  # For the makers of sound. The package is in `src`, so it stays out.

from research import synthesis  # noqa: E402
from scripts import make_demo  # noqa: E402

RATE = make_demo.RATE
TUNE = "london-bridge"


def output_of(*command: str) -> str:
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, encoding="utf-8").stdout


def check_files() -> None:
    source, installed = CHECKOUT / "src" / "qbt_fast", Path(str(files("qbt_fast"))).resolve()
    assert not installed.is_relative_to(source), f"{installed} is not an installed copy"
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
    vectors = {"x86_64": "avx2", "AMD64": "avx2", "aarch64": "neon", "arm64": "neon"}
    vector = vectors.get(platform.machine())
    assert vector is None or vector in backends.built(), f"{vector} was not built"


def check_readme() -> None:
    readme = (CHECKOUT / "README.md").read_text("utf-8")
    example = re.findall(r"^```python\n(.*?)^```", readme, re.MULTILINE | re.DOTALL)[0]
    assert "Happy Birthday" in output_of(sys.executable, "-c", example)


def check_searches() -> None:
    """Taps, a hum and a band among tunes; a hum and a clip among recordings. Starts no process."""
    song = qbt_fast.Index.bundled().song(TUNE)
    onsets = 1.1 * song.onsets
    soundfile.write("sung.wav", synthesis.voice(song.pitches[:-1] - 7, np.diff(onsets), RATE), RATE)
    soundfile.write("taps.wav", synthesis.taps(onsets + 0.3, RATE), RATE)
    soundfile.write("band.wav", make_demo.band(TUNE, semitones=2, tempo=1.1), RATE)
    for name in ("taps.wav", "sung.wav", "band.wav"):
        best = qbt_fast.search(name)[0]
        assert (best.id, best.transpose is None) == (TUNE, name == "taps.wav"), f"{name}: {best}"

    make_demo.write(Path(), [TUNE, make_demo.HUMMED])
    soundfile.write("clip.wav", soundfile.read(f"music/{TUNE}.flac")[0][RATE : 12 * RATE], RATE)
    with ThreadPoolExecutor(1) as here, qbt_fast.Index.build("music", executor=here) as index:
        for name, tune in {"hum.wav": make_demo.HUMMED, "clip.wav": TUNE}.items():
            assert (best := qbt_fast.search(name, index)[0]).id == f"{tune}.flac", f"{name}: {best}"


def check_command() -> None:
    """Index, search, update and remove, with the files of `check_searches`."""
    command = shutil.which("qbt-fast", path=sysconfig.get_path("scripts"))
    assert command, "qbt-fast was not installed"

    def found(*arguments: str) -> list[str]:
        answer = json.loads(output_of(command, "search", *arguments, "--json"))
        return [match["id"] for match in answer["matches"]]

    assert backends.current() in output_of(command, "info")
    assert found("taps.wav")[0] == TUNE
    output_of(command, "index", "music", "-o", "my.qbt")
    assert found("sung.wav", "-i", "my.qbt")[0] == f"{TUNE}.flac"
    # A reader keeps the index's files mapped meanwhile, and Windows cannot delete such a file.
    with qbt_fast.Index.open("my.qbt") as reader:
        qbt_fast.search("sung.wav", reader)
        Path("music/scale.abc").write_text("X:1\nL:1/4\nK:C\nCDEF GABc|cBAG FEDC|\n", "utf-8")
        output_of(command, "index", "music", "-o", "my.qbt")
        assert qbt_fast.search(qbt_fast.Notes.from_text("D4 E4 F#4 G4 A4 B4 C#5 D5"), reader)
        assert len(reader) == 3
        output_of(command, "remove", f"{TUNE}.flac", "-i", "my.qbt")
        assert f"{TUNE}.flac" not in [match.id for match in qbt_fast.search("sung.wav", reader)]
        assert len(reader) == 2


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        check_files()
        check_backends()
        check_searches()
        if "--one-process" not in sys.argv:
            check_readme()
            check_command()


if __name__ == "__main__":
    main()
