"""Real tunebooks and scores, against abc2midi and music21.

These take samples where the oracle is slow. The two modules in `research` compare everything.
"""

import os
import random
import shutil
from collections import Counter

import pytest

from qbt_fast.ingest.tunes import read_tunes
from qbt_fast.io.scores.playing_order import playing_order
from research import abc_oracle
from research.score_oracle import by_music21, by_us, difference, written_score


def sample(paths, count):
    return random.Random(0).sample(sorted(paths), count)


@pytest.mark.parametrize("books", ["tunebooks", "music21"])
def test_abc_has_the_notes_of_abc2midi(data, books):
    if not (shutil.which("abc2midi") or os.environ.get("QBT_FAST_REQUIRE_DATA")):
        pytest.skip("needs abc2midi, of the package abcmidi")
    if books == "tunebooks":
        paths = sorted((data / books).rglob("*.abc"))
    else:
        paths = sample(abc_oracle.corpus_folder().rglob("*.abc"), 100)
    judged = [pair for path in paths for pair in abc_oracle.compare_book(path)]
    counts = Counter(verdict for _, verdict in judged)
    same_notes = (abc_oracle.SAME, abc_oracle.JUMPS, abc_oracle.ORDER)
    assert sum(counts[verdict] for verdict in same_notes) >= 0.99 * counts.total()
    assert counts[abc_oracle.SAME] >= 0.95 * counts.total()
    # One of O'Neill's tunes breaks off in its header.
    assert not [
        tune for tune, verdict in judged if verdict == abc_oracle.UNREAD and "|" in tune.text
    ]


def test_every_bar_of_every_lead_sheet_sounds(data):
    paths = sorted((data / "scores" / "lead-sheets").glob("*.mxl"))
    assert len(paths) == 240
    for path in paths:
        staff = written_score(path).staves[0]
        bars = len(staff.bar_lines) - 1
        assert set(playing_order(staff.form, bars)) == set(range(bars)), path


@pytest.mark.parametrize(("folder", "count"), [("lead-sheets", 10), ("lieder", 1)])
def test_musicxml_has_the_notes_of_music21(data, folder, count):
    for path in sample((data / "scores" / folder).glob("*.mxl"), count):
        assert not difference(by_us(path), by_music21(path)), path


def test_humdrum_has_the_notes_of_music21():
    for path in sample((abc_oracle.corpus_folder() / "bach").glob("*.krn"), 2):
        assert not difference(by_us(path), by_music21(path)), path


def test_a_musescore_file_has_the_notes_of_its_musicxml(data):
    paths = sorted((data / "scores" / "lieder").glob("*.mscz"))
    assert len(paths) == 25
    for path in paths:
        assert not difference(by_us(path), by_us(path.with_suffix(".mxl"))), path


def test_ultrastar_songs_have_every_sung_note(data):
    paths = sorted((data / "scores" / "ultrastar").glob("*/song.txt"))
    assert len(paths) == 20
    for path in paths:
        (tune,) = read_tunes(path, warn=pytest.fail)
        sung = [line for line in path.read_bytes().splitlines() if line[:1] in (b":", b"*")]
        assert tune.lines[0].pitches.tolist() == [60 + int(line.split()[3]) for line in sung], path
