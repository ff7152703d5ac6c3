"""What abc2midi makes of ABC tunes, to hold our reader against.

``python -m research.abc_oracle`` compares every tune of the tunebooks and of music21's corpus.
"""

import argparse
import re
import subprocess
import tempfile
from collections import Counter
from collections.abc import Iterator
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from qbt_fast.arrays import Float64s
from qbt_fast.errors import QbtError
from qbt_fast.io.midi import parse_midi
from qbt_fast.io.scores.abc import WrittenTune, read_tune, split_book
from qbt_fast.io.scores.performance import perform
from qbt_fast.io.text import decode_score
from qbt_fast.model.parts import Piece
from research.datasets import data_folder

SAME, JUMPS, ORDER, NOTES, UNREAD, NO_ORACLE = VERDICTS = (
    "same",
    "same but for jumps",
    "repeat order differs",
    "notes differ",
    "we read nothing",
    "abc2midi reads nothing",
)

_COMMAND = ["abc2midi", "book.abc", "-silent", "-NGRA", "-NGUI", "-NFER", "-OCC"]
_SETTINGS = "%%MIDI ratio 3 1\n%%MIDI chordattack 0\n"
_FIELD_OR_COMMENT = re.compile(r"\s*([A-Za-z]:(?![|:])|%)")
# R: makes it swing hornpipes, and these directives add an accompaniment.
_EMBELLISHING = re.compile(r"\s*(R:|%%MIDI\s+(drum|drone|gchord|ratio|chordattack))")
_KEPT = r'("[^"]*"|\[[A-Za-z]:[^\]]*\]|%.*)'
_ORNAMENT = re.compile(_KEPT + r"|![^!\s|]*!|\+[a-z.A-Z]*[h-zH-Z][a-z.A-Z]*\+|[.~H-Wh-w]")
_REPEAT = re.compile(_KEPT + r"|(?::*\[?\|[|\]]*:*|:+\]|::+)(?:[0-9][-,0-9]*)?|\[[0-9][-,0-9]*")


def corpus_folder() -> Path:
    """Where music21 keeps its corpus."""
    spec = find_spec("music21")
    assert spec
    assert spec.origin
    return Path(spec.origin).parent / "corpus"


def compare_book(path: Path) -> Iterator[tuple[WrittenTune, str]]:
    """Each tune of a file with one of the `VERDICTS`.

    A tune that differs is tried again without our da capos and dal segnos, which abc2midi does not
    take, and then without its repeat signs and part order, on both sides.
    """
    tunes = split_book(decode_score(path.read_bytes()))
    for tune, theirs in zip(tunes, by_abc2midi(tunes), strict=True):
        yield tune, _verdict(tune, theirs)


def _verdict(tune: WrittenTune, theirs: Float64s | None) -> str:
    if (ours := by_us(tune)) is None:
        return UNREAD
    if theirs is not None and first_difference(ours, theirs) is None:
        return SAME
    if theirs is not None and first_difference(by_us(tune, signs=False), theirs) is None:
        return JUMPS
    # In abc2midi a fault in one tune can spill into the next, so each is also tried alone.
    for version, verdict in ((tune, SAME), (unrepeated(tune), ORDER)):
        (theirs,) = by_abc2midi([version])
        ours = by_us(version, signs=verdict == SAME)
        if theirs is not None and first_difference(ours, theirs) is None:
            return verdict
    return NO_ORACLE if theirs is None else NOTES


def by_us(tune: WrittenTune, *, signs: bool = True) -> Float64s | None:
    """Rows of onset and pitch. Without `signs`, no da capo or dal segno is taken."""
    try:
        score, _ = read_tune(tune)
        for staff in () if signs else score.staves:
            staff.form.signs.clear()
        return _rows(perform(score))
    except QbtError:
        return None


def by_abc2midi(tunes: list[WrittenTune]) -> list[Float64s | None]:
    """For each tune rows of onset and pitch, without ornaments, or None if it gives no notes."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        texts = [_for_abc2midi(tune, number) for number, tune in enumerate(tunes, 1)]
        done = 0
        while done < len(texts):  # It stops at some tunes, and is then started on the next.
            (folder / "book.abc").write_text("".join(texts[done:]), "utf-8")
            if not subprocess.run(_COMMAND, cwd=folder, capture_output=True).returncode:
                break
            made = (int(path.stem.removeprefix("book")) for path in folder.glob("*.mid"))
            done = max([done + 1, *made])
        return [_midi_rows(folder / f"book{number}.mid") for number in range(1, len(tunes) + 1)]


def unrepeated(tune: WrittenTune) -> WrittenTune:
    """The same tune with plain bar lines, and no order of parts."""
    lines = [line for line in tune.text.split("\n") if not line.startswith("P:")]
    return tune._replace(text="\n".join(_in_music(_REPEAT, " | ", line) for line in lines))


def first_difference(ours: Float64s | None, theirs: Float64s) -> int | None:
    """The first note with another pitch, or another share of the time since the note before."""
    if ours is None:
        return 0
    size = min(len(ours), len(theirs))
    mine, other = (np.diff(rows[:size, 0], prepend=rows[0, 0]) for rows in (ours, theirs))
    both = (mine > 0) & (other > 0)
    scale = np.median(other[both] / mine[both]) if both.any() else 1
    # abc2midi rounds to ticks, of which a quarter note has 480.
    wrong = np.abs(mine * scale - other) > 0.01 * other + 0.004
    wrong |= np.abs(ours[:size, 1] - theirs[:size, 1]) > 0.5
    return int(wrong.argmax()) if wrong.any() else None if len(ours) == len(theirs) else size


def _for_abc2midi(tune: WrittenTune, number: int) -> str:
    lines = [line for line in tune.text.strip().split("\n") if not _EMBELLISHING.match(line)]
    lines = [_in_music(_ORNAMENT, "", line) for line in lines if not re.match(r"\s*X\s?:", line)]
    shared = "".join(f"{letter}:{value}\n" for letter, value in tune.shared if letter in "LM")
    return f"X:{number}\n{_SETTINGS}{shared}" + "\n".join(lines) + "\n\n"


def _in_music(pattern: re.Pattern[str], replacement: str, line: str) -> str:
    if _FIELD_OR_COMMENT.match(line) or not line.strip():
        return line
    return pattern.sub(lambda found: found[1] or replacement, line).strip() or "%"


def _midi_rows(path: Path) -> Float64s | None:
    try:
        return _rows(parse_midi(path.read_bytes(), lambda _: None))
    except (QbtError, OSError):
        return None


def _rows(piece: Piece) -> Float64s:
    """In order of onset, and of pitch among notes that start together."""
    order = np.argsort(piece.onsets, kind="stable")
    onsets, pitches = piece.onsets[order], piece.pitches[order]
    event = np.cumsum(np.diff(onsets, prepend=onsets[0]) > 0.004)
    return np.column_stack([onsets, pitches[np.lexsort((pitches, event))]])


def main() -> None:
    parser = argparse.ArgumentParser("python -m research.abc_oracle", description=__doc__)
    parser.add_argument("--list", action="store_true", help="name each tune that differs")
    arguments = parser.parse_args()
    for name, folder in (("tunebooks", data_folder() / "tunebooks"), ("music21", corpus_folder())):
        counts = Counter[str]()
        for path in sorted(folder.rglob("*.abc")):
            for tune, verdict in compare_book(path):
                counts[verdict] += 1
                if arguments.list and verdict != SAME:
                    print(f"{path}#{tune.label}\t{verdict}")
        print(f"{name}: {counts.total()} tunes;", "; ".join(f"{v} {counts[v]}" for v in VERDICTS))


if __name__ == "__main__":
    main()
