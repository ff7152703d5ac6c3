"""Feed mutated scores to their readers, with the kernels built with the sanitizers.

``python -m tests.fuzz_scores --seconds 60`` gives each format that long, and needs GCC on Linux.
It builds into a temporary folder. An input that fails is left in `fuzz-failure.*`.
"""

import re
import sys
import time
import warnings
from collections import Counter
from pathlib import Path

import numpy as np

from qbt_fast.io.scores.archives import unpacked
from research.datasets import DATA
from tests import fuzz_midi
from tests.io.scores import test_abc, test_humdrum, test_musescore, test_musicxml, test_ultrastar

_TUNES = [*(body for body, _ in test_abc.ABC.values()), *test_abc.ORDERS]
_XML_BARS = [bars for bars, _ in (*test_musicxml.ORDERS.values(), *test_musicxml.NOTES.values())]
_KERN = "**kern/**text;*>[A,B,A];*>A;*^/*;[4c/8.e g/la-;*v/*v/*;=:|!;*>B;4c]/.;*x/*x;*+/*;*-/*-/*-"
_TEXTS = {
    ".abc": [
        *(f"X:1\nM:6/8\nQ:3/8=90\nK:D exp ^f\n{body}" for body in _TUNES),
        test_abc.BOOK,
        "X:1\nP:(AB)2\nU:T=!coda!\nV:1 nm=a\nV:2 octave=-1\nK:C\n"
        "P:A\nCD:|[P:B](&E|F&G|A&)\nV:2\n^/C>D&E>F|",
    ],
    ".musicxml": [
        test_musicxml.PARTWISE,
        test_musicxml.TIMEWISE,
        test_musicxml.ENGRAVED,
        *(test_musicxml.score(*bars, about=test_musicxml.CREDIT) for bars in _XML_BARS),
    ],
    ".mscx": [
        test_musescore.SONG,
        test_musescore.SECOND_VERSION,
        *(test_musescore.score(*bars) for bars, _ in test_musescore.NOTES.values()),
    ],
    ".krn": [test_humdrum.KERN, test_humdrum.kern(_KERN)],
    ".txt": [test_ultrastar.SONG, test_ultrastar.RELATIVE + "B 9 60\nP2\n: 0 1 2 a\n"],
}
#: Small files of each suffix, which between them hold all that the readers act on.
SEEDS = {suffix: [text.encode() for text in texts] for suffix, texts in _TEXTS.items()}
SEEDS[".mxl"] = [test_musicxml.MUSICXML["compressed"]]

_NUMBERS = [b"", b"0", b"-1", b"2", b"99", b"0.001", b"1e-300", b"1e999", b"nan", b"x", b"9" * 5000]
_FRAGMENTS = [*(bytes([c]) for c in b'|:[](){}"!+&<>-/^_=,*%#\n\t \\0'), "²٣".encode(), b"\xff"]
_LONGEST_SECONDS = 10


def mutated(suffix: str, originals: list[bytes], random: np.random.Generator) -> bytes:
    """Most changes keep the file well-formed, since those reach deepest into a reader."""
    if suffix == ".mxl" or random.random() < 0.1:
        return fuzz_midi.mutated(originals, random)

    def pick(choices):
        return choices[random.integers(len(choices))]

    unit = rb"<(\w+)[^<>]*/>|<(\w+)[^<>]*>.{0,400}?</\2>|(?=<)" if suffix[1] == "m" else rb"\S+\s?"
    content = pick(originals)
    for _ in range(random.geometric(0.3)):
        kind = random.integers(4)
        at = random.integers(len(content) + 1)
        if not (found := re.compile(unit if kind else rb"[0-9]+").search(content, at)):
            continue
        other = pick(originals)
        donor = re.compile(unit).search(other, random.integers(len(other)))
        changes = [
            pick(_NUMBERS),
            found[0] * pick([0, 0, 2, 3, 50]),
            found[0] + (donor[0] if donor else b""),
            found[0][:1] + pick(_FRAGMENTS) * pick([1, 2, 70]) + found[0][1:],
        ]
        content = content[: found.start()] + changes[kind] + content[found.end() :]
    return content


def check(content: bytes, suffix: str) -> bool:
    """Whether the file was read. Raises unless it gave valid lines or a one-line `QbtError`."""
    with warnings.catch_warnings(action="error", category=RuntimeWarning):
        return fuzz_midi.check(content, f"fuzz{suffix}")


def fuzz(seconds: float, seed: int) -> None:
    originals = {suffix: seeds * 4 for suffix, seeds in SEEDS.items()}
    hymns = sorted((DATA / "tunebooks" / "open-hymnal").glob("*.abc"))[:20]
    originals[".abc"] += [path.read_bytes() for path in hymns]
    sheets = sorted((DATA / "scores" / "lead-sheets").glob("*.mxl"))[:3]
    originals[".musicxml"] += [unpacked(path.read_bytes()) for path in sheets]
    random, runs, read = np.random.default_rng(seed), Counter[str](), Counter[str]()
    spent = dict.fromkeys(originals, 0.0)
    while spent[suffix := min(spent, key=spent.get)] < seconds:
        failure, content = Path(f"fuzz-failure{suffix}"), mutated(suffix, originals[suffix], random)
        failure.write_bytes(content)  # The sanitizer ends the process without unwinding.
        start = time.process_time()
        read[suffix] += check(content, suffix)
        took = time.process_time() - start
        assert took < _LONGEST_SECONDS
        spent[suffix] += took
        runs[suffix] += 1
        failure.unlink()
    for suffix, count in runs.items():
        print(f"{suffix}: {count:,} files without a fault; {read[suffix]:,} gave notes")


if __name__ == "__main__":
    sys.exit(fuzz_midi.main("tests.fuzz_scores", __doc__, ("_abc", "_perform", "_xml")))
