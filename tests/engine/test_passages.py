"""Prefilters shortlist passages of long lines."""

import numpy as np
import pytest
from hypothesis import given

from qbt_fast import Index, KeyFollowing, Song, Taps, TempoFollowing, search
from qbt_fast.engine.cascade import plan
from qbt_fast.methods.hum.prefilter import CHANGES, EVERY_NOTE, notes_of_changes
from qbt_fast.methods.passages import packed
from qbt_fast.model.melodies import Melodies
from tests.paper_queries import hummed, line, melodies_of, random_tune
from tests.rhythms import seeds


@pytest.fixture(scope="module")
def songs():
    random = np.random.default_rng(0)
    return [random_tune(random, f"{number:03}", 1500) for number in range(700)]


@pytest.fixture(scope="module")
def index(songs):
    return Index.build(songs)


def tapped(song, first, stop):
    return Taps(1.1 * song.onsets[first:stop])


@pytest.mark.parametrize("query_of", [hummed, tapped])
@pytest.mark.parametrize("first", [0, 245, 1010, 1470])
def test_a_passage_scores_as_in_its_whole_line(songs, index, query_of, first):
    query = query_of(songs[5], first, first + 28)
    (whole,), best = search(query, Index.build(songs[5:6])), search(query, index)[0]
    assert (best.id, best.alignment) == ("005", whole.alignment)
    assert best.score == pytest.approx(whole.score, abs=1e-3)
    assert best.start == pytest.approx(songs[5].onsets[first])


def test_the_best_verse_wins_where_the_prefilter_cannot_tell_them_apart(songs):
    # The coarse pass sees no repeated notes, and of equal passages takes the first.
    tune = songs[0]
    onsets, pitches = tune.onsets[:200], tune.pitches[:200].copy()
    gaps = np.diff(onsets)
    gaps[120:140], pitches[120:141] = gaps[20:40], pitches[20:41]
    onsets = np.append(0, np.cumsum(gaps))
    halves = onsets[22:38:2] + gaps[22:38:2] / 2
    notes = np.array([[*onsets, *halves], [*pitches, *pitches[22:38:2]]])
    verses = Song("verses", *notes[:, notes[0].argsort()])
    hum = hummed(Song("plain", onsets, pitches), 120, 140)
    best = search(hum, Index.build([verses, *songs[1:]]))[0]
    assert (best.id, best.start) == ("verses", pytest.approx(onsets[120]))


def test_long_songs_count_as_many_tunes(songs):
    def rounds(method, query, tunes):
        passes = method.passes(method.prepare(query))
        planned = plan(passes, 400, top=10, depth=10, exhaustive=False, tunes=tunes)
        return sum(each.step.prefilter is not None for each in planned)

    hum, taps = hummed(songs[0], 0, 28), tapped(songs[0], 0, 28)
    assert [rounds(KeyFollowing(), hum, tunes) for tunes in (400, 4000, 40_000)] == [0, 1, 2]
    assert [rounds(TempoFollowing(), taps, tunes) for tunes in (400, 4000)] == [0, 1]


@pytest.mark.parametrize("query_of", [hummed, tapped])
def test_a_prefilter_tells_where_its_best_path_ends(backend, songs, query_of):
    method = KeyFollowing() if query_of is hummed else TempoFollowing()
    *_, step = (
        p for p in method.passes(method.prepare(query_of(songs[0], 300, 320))) if p.prefilter
    )
    blocks = step.encoding.pack(melodies_of(songs[0]))
    ends = np.empty((2, len(blocks.lengths)), np.int32)
    lane = step.scan(blocks, ends)[blocks.owners == 0].argmax()
    # Twenty notes end on the next one's onset, and twenty taps with the nineteenth interval.
    assert blocks.offsets[lane] + ends[1, lane] == (320 if query_of is hummed else 318)


@given(seeds)
def test_a_range_of_changes_becomes_the_range_of_their_notes(seed):
    random = np.random.default_rng(seed)
    pitches = random.integers(60, 63, 30).astype(float)
    melodies = Melodies.of([line(np.arange(30), each, [1] * 30) for each in (pitches, pitches / 3)])
    changes = np.flatnonzero(np.diff(pitches, prepend=0))
    assert len(changes) + 1 == np.diff(CHANGES.encode(melodies).starts)[0]
    first = random.integers(len(changes) - 2)
    stop = random.integers(first + 2, len(changes))
    hints = packed(np.array([first, first]), np.array([stop, stop]))
    firsts, stops = notes_of_changes(EVERY_NOTE.encode(melodies), hints)
    assert (firsts[0], stops[0]) == (changes[first], changes[stop] + 1)
    if (np.diff(pitches[: changes[stop] + 1]) % 3).any():  # Thirds of a semitone.
        assert (firsts[1], stops[1]) == (0, 31)
