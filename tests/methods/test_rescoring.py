import math
from collections import Counter
from dataclasses import replace
from itertools import pairwise
from statistics import fmean, pstdev

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from qbt_fast import Hum, Index, KeyFollowing, Notes, QbtError, Taps, TempoFollowing, search
from qbt_fast.methods.alignment import Path
from qbt_fast.methods.passage_terms import passage_terms
from qbt_fast.methods.rescoring import RESCORED_SONGS, Alignments
from qbt_fast.model.melodies import Melodies
from qbt_fast.store.segment import Segment
from tests.paper_queries import HOP, hummed, line, melodies_of, random_tune

RANDOM = np.random.default_rng(0)
SONGS = [random_tune(RANDOM, f"{number:02}", 60) for number in range(RESCORED_SONGS + 20)]
QUERIES = {
    KeyFollowing: hummed(SONGS[0], 10, 30),
    TempoFollowing: Taps(SONGS[0].onsets[10:40]),
}
methods = pytest.mark.parametrize(
    "method", [KeyFollowing(), TempoFollowing()], ids=lambda m: m.name
)


def rescored(method, melodies, query=None):
    return method.passes(method.prepare(query or QUERIES[type(method)]))[-1].scan(melodies)


def naive_terms(voice, first, last):
    count, all_pitches = len(voice.onsets), voice.pitches.tolist()
    gaps = np.diff(voice.onsets).tolist()
    notes = [column % count for column in range(first, last + 1)]
    seconds = [max([*gaps, voice.durations[-1]][note], 0.02) for note in notes]
    pitches = [all_pitches[note] for note in notes]
    steps = [b - a for a, b in pairwise(all_pitches)]
    opening = steps[notes[0] : notes[0] + 8]
    recurs = sum(steps[k : k + 8] == opening for k in range(count)) if len(opening) == 8 else 1
    shares = [each / len(notes) for each in Counter(pitch % 12 for pitch in pitches).values()]
    typical = fmean(math.log(min(each, 1.5)) for each in seconds)
    return {
        "constant": 1,
        "later line": 0,
        "fast line": sum(gap < 0.14 for gap in gaps) / count,
        "log position": math.log(1 + first),
        "recurs": math.log(recurs),
        "loops": min(max(math.log(recurs / 6), 0), 2),
        "spread": math.log(0.5 + min(pstdev(pitches), 5)),
        "entropy": -sum(share * math.log(share) for share in shares),
        "low": min(max((58 - fmean(pitches)) / 12, 0), 1.5),
        "even": sum(abs(math.log(a / b)) < 0.15 for a, b in pairwise(seconds)) / len(notes),
        "fast": fmean(each < 0.14 for each in seconds),
        "slow": fmean(each > 0.75 for each in seconds),
        "long last note": min(max(math.log(seconds[-1]) - typical, -0.5), 2),
        "long note before": min(max(math.log(seconds[-2:][0]) - typical, -0.5), 2),
    }


@given(seed=st.integers(0, 2**32 - 1))
def test_passage_terms_equal_their_definitions(seed):
    random, voices, paths = np.random.default_rng(seed), [], []
    for count in random.integers(1, 60, 5):
        riff = random.integers(40, 75, random.integers(1, 20))
        seconds = random.choice([0.1, 0.25, 0.5, 2.0], count)
        voices.append(line(seconds.cumsum(), np.resize(riff, count), seconds))
        ends = np.sort(random.integers(2 * count, size=2))
        paths.append(Path(0.0, np.arange(2), ends, np.arange(2)))
    terms = passage_terms(Alignments.of(Melodies.of(voices), paths))
    for row, (voice, path) in enumerate(zip(voices, paths, strict=True)):
        found = {name: values[row] for name, values in terms.items()}
        assert found == pytest.approx(naive_terms(voice, *path.columns), abs=1e-5)


def test_a_hum_that_drifts_or_narrows_its_intervals_shows_it():
    def terms(change):
        pitch = QUERIES[KeyFollowing].pitch
        hum = Hum(np.where(pitch > 0, change(pitch), 0), HOP)
        return KeyFollowing().prepare(hum).rescorer.measure(melodies_of(SONGS[0]))[1]

    exact = terms(lambda pitch: pitch + 3.3)
    assert exact["key error"] == pytest.approx(0, abs=0.3)
    assert exact["left out"] == pytest.approx(0, abs=1e-6)
    drifting = terms(lambda pitch: pitch + np.linspace(0, 4, len(pitch)))
    assert drifting["key error"] > 3
    narrowed = terms(lambda pitch: 60 + 0.8 * (pitch - 60))
    assert narrowed["stretch"] == pytest.approx(-0.2, abs=0.04)
    assert narrowed["stretched key error"] < drifting["stretched key error"] / 10


@methods
def test_every_term_has_a_weight(method):
    terms = method.prepare(QUERIES[type(method)]).rescorer.measure(melodies_of(SONGS[0]))[1]
    assert terms.keys() == method.rescoring.keys()


@methods
def test_an_unknown_term_is_refused(method):
    with pytest.raises(QbtError, match="no term 'loudness'"):
        replace(method, rescoring={"loudness": 1.0})


@methods
def test_a_score_does_not_depend_on_the_other_lines(method):
    melodies = replace(melodies_of(*SONGS[:20]), ranks=np.arange(20) % 3)
    alone = [rescored(method, melodies.take(np.array([row])))[0] for row in range(20)]
    assert rescored(method, melodies).tolist() == alone


@methods
def test_a_later_line_loses_to_the_same_notes_in_a_first(method):
    first, later = rescored(method, replace(melodies_of(*SONGS[:1] * 2), ranks=np.array([1, 2])))
    assert later - first == pytest.approx(method.rescoring["later line"], abs=1e-3)
    assert later < first - 2


def test_taps_prefer_a_tune_to_a_bass_ostinato_in_the_same_rhythm():
    song = SONGS[0]
    voices = [line(song.onsets, pitches, song.durations) for pitches in (song.pitches, [36] * 60)]
    tune, bass = rescored(TempoFollowing(), replace(Melodies.of(voices), ranks=np.array([1, 1])))
    assert tune > bass + 10


def test_taps_score_plain_tunes_and_drums_by_the_matcher_alone():
    song = SONGS[0]
    voices = [line(song.onsets, [pitch] * 60, song.durations) for pitch in (36, np.nan)]
    scores = rescored(TempoFollowing(), replace(Melodies.of(voices), ranks=np.array([0, 2])))
    (plain,) = search(
        QUERIES[TempoFollowing], Index.build([song]), method=TempoFollowing(rescoring=None)
    )
    assert scores.tolist() == [plain.score] * 2


def test_lines_that_cannot_match_are_passed_over():
    drums, song = line([0, 1, 2], [np.nan] * 3, [1] * 3), melodies_of(SONGS[0])[0]
    scores = rescored(KeyFollowing(), Melodies.of([drums, song, drums]))
    assert np.isfinite(scores).tolist() == [False, True, False]
    assert rescored(TempoFollowing(), Melodies.of([line([0], [60], [1])])) == [-np.inf]


@methods
def test_more_matches_can_be_asked_for_than_are_usually_rescored(method):
    matches = search(QUERIES[type(method)], Index.build(SONGS), top=len(SONGS))
    assert (len(matches), matches[0].id) == (len(SONGS), SONGS[0].id)


def test_written_notes_have_no_second_stage():
    notes, index = Notes(SONGS[0].onsets[:12], SONGS[0].pitches[:12]), Index.build(SONGS)
    plain = search(notes, index, method=KeyFollowing(rescoring=None))
    assert [match.score for match in search(notes, index)] == [match.score for match in plain]


def test_ranks_count_the_lines_of_each_song():
    segment = Segment({"keys": np.array([7, 3, 3, 3, 9, 4, 4, 8])})
    assert segment.ranks(np.arange(8)).tolist() == [0, 1, 2, 3, 0, 1, 2, 0]
