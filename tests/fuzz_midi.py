"""Feed mutated MIDI files to the reader and the melody finder, built with AddressSanitizer.

``python -m tests.fuzz_midi --seconds 60`` needs GCC on Linux. It builds into a temporary folder.
An input that fails is left in `fuzz-failure.mid`.
"""

import argparse
import os
import shutil
import subprocess
import sys
import sysconfig
import tempfile
import time
from pathlib import Path

import numpy as np

from qbt_fast.errors import QbtError
from qbt_fast.ingest.tunes import read_tunes
from qbt_fast.limits import MAX_SONG_SECONDS
from research.datasets import DATA
from research.midi_files import END, event, melody, meta, played, smf, tempo, track

ROOT = Path(__file__).resolve().parents[1]
KERNELS = ("_midi", "_voices", "_line_features")
FLAGS = ["-O1", "-g", "-fsanitize=address,undefined", "-fno-sanitize-recover=all"]
DIRECTIVES = "boundscheck=False,cdivision=True,wraparound=False"  # As in a release build.
FAILURE = Path("fuzz-failure.mid")
FRAGMENTS = [
    *(b"MTrk", b"MThd\0\0\0\6\0\2", b"RIFF", END, b"\xff\xff\xff\x7f", b"\xff" * 6, bytes(4)),
    *(b"\0\xf0\x7f", b"\0\xff\x51\3", b"\0\xff\5\2", b"\0\x99", b"\r\n", b"\xe7\x28"),
]


def seeds() -> list[bytes]:
    """Small files that between them hold every kind of event that the reader acts on."""
    words = [meta(5, b"l\xe0 ", 240) for _ in range(20)]
    roland = event(0, 0xF0, 10, 0x41, 0x10, 0x42, 0x12, 0x40, 0x11, 0x15, 2, 0x0F, 0xF7)
    piano = played([(120 * k, 700 if k % 4 else 100, 50 + k * 7 % 30, k % 2) for k in range(40)])
    tracks = [
        track(meta(3, b"Name"), meta(1, b"@TTitle"), tempo(90), tempo(140, 700), *words),
        track(event(0, 0xC2, 73), event(0, 0xB2, 7, 90), melody(range(60, 72), 2)),
        track(piano),
        track(roland, melody([36, 38] * 6, 9)),
    ]
    return [smf(*tracks), smf(*tracks, format=2), smf(tracks[3]), smf(tracks[2], division=0xE728)]


def mutated(originals: list[bytes], random: np.random.Generator) -> bytes:
    content = bytearray(originals[random.integers(len(originals))])
    for _ in range(random.geometric(0.25)):
        # More changes go to the headers, where one byte matters most.
        at = random.integers(min(len(content), 24 if random.random() < 0.2 else len(content)) + 1)
        size, other = random.geometric(0.2), random.integers(len(content) + 1)
        match random.integers(6):
            case 0 | 1:
                content[at : at + 1] = random.bytes(1)
            case 2:
                content[at : at + random.integers(2) * 4] = FRAGMENTS[other % len(FRAGMENTS)]
            case 3:
                del content[at : at + size]
            case 4:
                content[at:at] = content[other : other + 8 * size]
            case _:
                del content[max(at, other) :]
    return bytes(content)


def check(content: bytes, name: str = "fuzz.mid") -> bool:
    """Whether the file was read. Raises unless it gave valid lines or a one-line `QbtError`."""
    try:
        tunes = read_tunes(name, content=content, warn=lambda _: None)
    except QbtError as error:
        if "\n" in str(error):
            raise
        return False
    assert tunes
    assert all(tune.lines for tune in tunes)
    for line in (line for tune in tunes for line in tune.lines):
        assert 0 <= line.onsets[0] <= line.onsets[-1] <= MAX_SONG_SECONDS
        assert (np.diff(line.onsets) > 0).all()
        assert ((line.durations >= 0) & (line.durations <= MAX_SONG_SECONDS)).all()
        assert not ((line.pitches < 0) | (line.pitches > 127)).any()
    return True


def fuzz(seconds: float, seed: int) -> None:
    real = [path.read_bytes() for path in sorted((DATA / "midi-format").glob("*.[mr][im][di]"))]
    originals = seeds() * 25 + [content for content in real if len(content) < 20_000]
    random, runs, read = np.random.default_rng(seed), 0, 0
    while time.process_time() < seconds:
        content = mutated(originals, random)
        FAILURE.write_bytes(content)  # The sanitizer ends the process without unwinding.
        read += check(content)
        runs += 1
    FAILURE.unlink(missing_ok=True)
    print(f"{runs:,} files without a fault; {read:,} gave notes")


def build_sanitized(folder: Path, kernels: tuple[str, ...]) -> None:
    package = shutil.copytree(ROOT / "src" / "qbt_fast", folder / "qbt_fast")
    include, suffix = sysconfig.get_path("include"), sysconfig.get_config_var("EXT_SUFFIX")
    for kernel in (package / "kernels" / name for name in kernels):
        cython = [sys.executable, "-m", "cython", "-3", "-X", DIRECTIVES]
        subprocess.run([*cython, f"{kernel}.pyx"], check=True)
        gcc = ["gcc", "-shared", "-fPIC", *FLAGS, f"-I{include}"]
        subprocess.run([*gcc, f"{kernel}.c", "-o", f"{kernel}{suffix}"], check=True)


def main(module: str, description: str, kernels: tuple[str, ...]) -> int:
    """Run a module's `fuzz` with these kernels built with the sanitizers."""
    parser = argparse.ArgumentParser(f"python -m {module}", description=description)
    parser.add_argument("--seconds", type=float, default=60)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    runtime = subprocess.check_output(["gcc", "-print-file-name=libasan.so"], text=True).strip()
    with tempfile.TemporaryDirectory() as folder:
        build_sanitized(Path(folder), kernels)
        settings = {
            "LD_PRELOAD": runtime,
            "ASAN_OPTIONS": "detect_leaks=0",
            "PYTHONMALLOC": "malloc",  # So that the sanitizer sees the ends of Python's buffers.
            "PYTHONPATH": os.pathsep.join([folder, str(ROOT)]),
        }
        call = f"from {module} import fuzz; fuzz({arguments.seconds}, {arguments.seed})"
        return subprocess.run([sys.executable, "-c", call], env=os.environ | settings).returncode


if __name__ == "__main__":
    sys.exit(main("tests.fuzz_midi", __doc__, KERNELS))
