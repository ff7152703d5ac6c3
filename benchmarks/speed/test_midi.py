"""Reading MIDI files from their paths to notes in seconds, beside mido and symusic."""

import mido
import pytest
import symusic

from qbt_fast.ingest.tunes import read_tunes
from qbt_fast.io.midi import read_midi
from research.midi_files import melody, smf, tempo, track

pytestmark = pytest.mark.filterwarnings("ignore::qbt_fast.QbtWarning")


def each(read, paths):
    def read_all():
        for path in paths:
            read(path)

    return read_all


def by_symusic(path):
    return symusic.Score(path, ttype="second")


def opens(path):
    try:
        by_symusic(path)
    except (RuntimeError, ValueError):
        return False
    return True


def per_file(paths, *seconds):
    return " against ".join(f"{1e6 * total / len(paths):,.0f} µs" for total in seconds) + " a file"


def test_against_mido(data, race, report, full):
    paths = sorted((data / "midi-pop909").glob("*.mid"))[:: 1 if full else 20]
    # mido is spared the conversion to seconds, which would take it longer than the parsing.
    ours, theirs = race(each(read_midi, paths), each(mido.MidiFile, paths), rounds=2)
    report(
        "Speed over mido, midi-pop909", theirs / ours, per_file(paths, ours, theirs), at_least=30
    )


@pytest.mark.parametrize(("name", "at_most"), [("midi-pop909", 2), ("midi-wild", None)])
def test_against_symusic(data, race, report, name, at_most):
    paths = list(filter(opens, sorted((data / name).glob("*.mid"))))
    notes, tunes, theirs = race(
        *(each(read, paths) for read in (read_midi, read_tunes, by_symusic))
    )
    detail = per_file(paths, notes, theirs)
    report(f"Time over symusic's, {name}", notes / theirs, detail, at_most=at_most)
    report(f"The same with melody finding, {name}", tunes / theirs, per_file(paths, tunes, theirs))


def test_time_is_linear_in_the_file(race, report):
    def reading(bars):
        bar = tempo(100) + melody([60, 64, 62, 67], length=24)
        content = smf(track(bar * bars), track(melody([40, 45], 1, 48) * bars))
        return lambda: read_tunes("long.mid", content=content)

    long, short = race(reading(100_000), reading(10_000))
    report("Time for a file ten times as long", long / short, "600,000 notes", at_most=20)
