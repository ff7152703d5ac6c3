"""Reading scores, beside abc2midi and music21. All times are processor time."""

import os
import shutil
import subprocess
import sys
import time

import pytest

from qbt_fast.ingest.tunes import read_tunes
from research.score_oracle import parse_by_music21

resource = pytest.importorskip("resource")
pytestmark = pytest.mark.filterwarnings("ignore::qbt_fast.QbtWarning")


def processor_seconds():
    """Of this process, and of all its children that have ended."""
    children = resource.getrusage(resource.RUSAGE_CHILDREN)
    return time.process_time() + children.ru_utime + children.ru_stime


def least_seconds(*contenders, rounds=3):
    """Each call's least processor time, over rounds in which they alternate."""
    seconds = [[] for _ in contenders]
    for _ in range(rounds):
        for contender, spent in zip(contenders, seconds, strict=True):
            start = processor_seconds()
            contender()
            spent.append(processor_seconds() - start)
    return [min(spent) for spent in seconds]


def test_indexing_the_tunebooks_against_abc2midi(data, tmp_path_factory, report):
    books = sorted((data / "tunebooks").rglob("*.abc"))
    # abc2midi writes a file for each tune beside its book.
    folders = [tmp_path_factory.mktemp("books") for _ in range(3)]
    copies = iter([[shutil.copy(book, folder) for book in books] for folder in folders])
    # An installed package has its bytecode, which the first round writes.
    cached = {"PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": tmp_path_factory.mktemp("code")}

    def index():
        output = tmp_path_factory.mktemp("index") / "tunes.qbt"
        command = [sys.executable, "-m", "qbt_fast", "index", data / "tunebooks", "-o", output]
        subprocess.run(command, check=True, capture_output=True, env=os.environ | cached)

    def convert():
        for book in next(copies):
            subprocess.run(["abc2midi", book, "-silent"], stdout=subprocess.DEVNULL)

    ours, theirs = least_seconds(index, convert)
    detail = f"{ours:.2f} s against {theirs:.2f} s"
    report("Time of a whole `index` over abc2midi's, tunebooks", ours / theirs, detail, at_most=5)


@pytest.mark.parametrize(("name", "step"), [("lead-sheets", 20), ("lieder", 13)])
def test_musicxml_against_music21(data, report, full, name, step):
    paths = sorted((data / "scores" / name).glob("*.mxl"))[:: 1 if full else step]
    # We also play out repeats and choose the melody. music21 only parses.
    ours, theirs = least_seconds(
        lambda: list(map(read_tunes, paths)), lambda: list(map(parse_by_music21, paths)), rounds=2
    )
    detail = " against ".join(f"{1e3 * each / len(paths):.1f} ms" for each in (ours, theirs))
    report(f"Speed over music21, {name}", theirs / ours, f"{detail} a file", at_least=20)


NOTE = "<note><pitch><step>C</step><octave>4</octave></pitch><duration>1</duration></note>"
CHORD = "<Chord><durationType>quarter</durationType><Note><pitch>60</pitch></Note></Chord>"
#: For each format: the text before the bars, a repeated bar, and the text after them.
FORMATS = {
    "ABC": ("X:1\nK:C\n", "CDEF:|\n", ""),
    "MusicXML": (
        "<score-partwise><part>",
        f'<measure>{NOTE * 4}<barline><repeat direction="backward"/></barline></measure>',
        "</part></score-partwise>",
    ),
    "MuseScore": (
        '<museScore version="4.20"><Score><Staff>',
        f"<Measure><endRepeat>2</endRepeat><voice>{CHORD * 4}</voice></Measure>",
        "</Staff></Score></museScore>",
    ),
    "Humdrum": ("**kern\n", "4c\n4d\n4e\n4f\n=:|!\n", "*-\n"),
}


@pytest.mark.parametrize("format", FORMATS)
def test_time_is_linear_in_the_bars(report, format):
    def reading(bars):
        before, bar, after = FORMATS[format]
        content = (before + bar * bars + after).encode()
        return lambda: read_tunes("long", content=content)

    long, short = least_seconds(reading(10_000), reading(1_000))
    detail = f"{1e3 * long:.0f} ms for 10,000 bars"
    report(f"Time for ten times the bars, {format}", long / short, detail, at_most=13)
