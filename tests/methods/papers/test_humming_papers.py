"""What all eight of the papers' hum methods promise, through `search`."""

import numpy as np
import pytest

from qbt_fast import Index, Notes, Song, methods, search
from qbt_fast.model.melodies import Melodies
from tests.paper_queries import hummed, line, melodies_of, random_tune

NAMES = ["ls", "lals", "dtw", "ladtw", "contour", "pi-s", "repscad", "repred"]
pytestmark = pytest.mark.parametrize("name", NAMES)

RANDOM = np.random.default_rng(5)
SONGS = [random_tune(RANDOM, f"{number:02}", 50) for number in range(17)]
LONG = random_tune(RANDOM, "long", 1300)


@pytest.fixture(scope="module")
def index():
    return Index.build([*SONGS, LONG, Song("one note", [0], [60], [0])])


@pytest.mark.parametrize(
    ("song", "first", "tempo", "transpose"),
    [(SONGS[3], 0, 1, 0), (SONGS[8], 20, 1.15, -13.4), (LONG, 1010, 0.87, 5.5)],
    ids=["opening", "middle", "cut song"],
)
def test_a_match_gives_place_tempo_and_transposition(index, name, song, first, tempo, transpose):
    query = hummed(song, first, first + 24, tempo=tempo, transpose=transpose, lead=1)
    match = search(query, index, method=name, top=3)[0]
    assert match.id == song.id
    assert match.start == pytest.approx(song.onsets[first], abs=1)
    assert match.end == pytest.approx(song.onsets[first + 24], abs=1.1)
    assert match.query_start == pytest.approx(1.25, abs=0.3)
    assert match.tempo == pytest.approx(tempo, rel=0.1)
    assert match.transpose == pytest.approx(transpose, abs=0.01)
    assert (np.diff(match.alignment, axis=0) >= 0).all()


def test_notes_are_a_query_too(index, name):
    song = SONGS[5]
    query = Notes(song.onsets[10:32], song.pitches[10:32] + 7, song.durations[10:32])
    match = search(query, index, method=name, top=1)[0]
    assert (match.id, match.transpose) == (song.id, 7)
    assert match.start == pytest.approx(song.onsets[10], abs=1)


def test_drums_and_empty_lines_never_match(name):
    drums = line(np.arange(40) / 2, [np.nan] * 40, [0.5] * 40)
    step = methods.named(name).passes(hummed(SONGS[0], 0, 12))[-1]
    assert not len(step.encoding.pack(Melodies.of([drums])))
    mixed = Melodies.of([drums, melodies_of(SONGS[0])[0], drums])
    blocks = step.encoding.pack(mixed)
    assert set(blocks.owners) == {1, -1}
    assert step.scan(blocks)[0] == step.scan(step.encoding.pack(melodies_of(SONGS[0])))[0]


def test_a_query_of_minutes_is_placed(name):
    song = random_tune(np.random.default_rng(1), "song", 200)
    (placement,) = methods.named(name).explain(hummed(song, 30, 170), melodies_of(song))
    assert (placement.start, placement.end) == pytest.approx(song.onsets[[30, 170]], abs=1.1)


def test_the_method_stores_nothing_and_is_not_the_default(name):
    assert not methods.named(name).stored
    assert methods.names("hum")[0] not in NAMES
