import numpy as np
import pytest

from qbt_fast import Hum, Index, KeyFollowing, Notes, QbtError, Song, search
from qbt_fast.ingest.bundled import bundled_songs
from qbt_fast.model.melodies import Melodies
from research import synthesis
from research.hum_data import random_walk
from tests.paper_queries import HOP, hummed, line, melodies_of, random_tune


@pytest.fixture(scope="module")
def songs():
    random = np.random.default_rng(0)
    return [
        random_tune(random, f"{number:04}", 50 if number < 100 else 30) for number in range(10_000)
    ]


@pytest.fixture(scope="module")
def small(songs):
    return Index.build(songs[:100])


@pytest.fixture(scope="module")
def large(songs):
    return Index.build(songs)


def passes_of(query):
    return KeyFollowing().prepare(query).passes()


def bundled(id):
    return next(song for song in bundled_songs() if song.id == id)


@pytest.mark.parametrize(("tempo", "transpose"), [(1, 0), (0.6, -13.4), (1.6, 30.5)])
def test_a_hum_gives_its_place_tempo_and_transposition(songs, small, tempo, transpose):
    song = songs[7]
    hum = hummed(song, 20, 38, tempo=tempo, transpose=transpose, lead=1.0)
    best = search(hum, small)[0]
    assert best.id == song.id
    assert best.confidence > 0.9
    assert (best.start, best.end) == pytest.approx(song.onsets[[20, 38]])
    assert best.query_start == pytest.approx(1.0, abs=0.05)
    assert best.tempo == pytest.approx(tempo, rel=0.05)
    assert best.transpose == pytest.approx(transpose, abs=0.1)
    in_query, in_song = np.transpose(best.alignment)
    assert in_query == pytest.approx(1 + (in_song - best.start) / tempo, abs=0.15)


def test_a_singer_may_drift_and_a_tracker_may_jump_an_octave(songs, small):
    pitch = hummed(songs[3], 5, 25).pitch.copy()
    voiced = pitch > 0
    pitch += np.linspace(0, -4, len(pitch))
    pitch[100:106] += 12
    best = search(Hum(pitch * voiced, HOP), small)[0]
    assert (best.id, best.confidence > 0.9) == ("0003", True)


@pytest.mark.parametrize("repeats", [1, 2, 5])
def test_the_hop_does_not_matter(songs, small, repeats):
    pitch = hummed(songs[9], 0, 16).pitch[::3]
    assert search(Hum(np.repeat(pitch, repeats), 3 * HOP / repeats), small)[0].id == "0009"


def test_dips_in_loudness_tell_repeated_notes_apart():
    pitches = [60, 60, 60, 60, 64, 64, 64, 64, 62, 62, 62, 62]
    repeated = Song("repeated", np.arange(12) * 0.4, pitches)
    held = Song("held", np.arange(3) * 1.6, pitches[::4])
    index, pitch = Index.build([repeated, held]), np.repeat(pitches, 25)
    loudness = np.tile([0] * 22 + [-15] * 3, 12)

    def lead(loudness):
        scores = {m.id: m.score for m in search(Hum(pitch, 0.016, loudness=loudness), index)}
        return scores["repeated"] - scores["held"]

    assert lead(loudness) > max(lead(0 * loudness), 0) + 10


def test_a_sung_recording_finds_its_bundled_tune():
    song = bundled("london-bridge")
    samples = synthesis.voice(song.pitches[:13] - 9, np.diff(song.onsets[:14]), 8000)
    assert search(Hum.from_audio(samples, 8000))[0].id == "london-bridge"


def test_a_short_song_may_be_sung_twice(songs):
    short = random_tune(np.random.default_rng(1), "short", 20)
    once = hummed(short, 0, 19).pitch
    hum = Hum(np.concatenate([once, np.zeros(25), once]), HOP)
    best = search(hum, Index.build([short, *songs[:50]]))[0]
    assert (best.id, best.confidence > 0.9) == ("short", True)
    assert 0 <= best.start < best.end <= short.onsets[-1] + short.durations[-1]


def test_only_the_first_half_minute_of_a_long_hum_is_used(small):
    song = random_tune(np.random.default_rng(2), "long", 1100)
    (best,) = search(hummed(song, 0, 1099), Index.build([song]))
    assert best.query_end == pytest.approx(30, abs=0.5)
    assert best.end == pytest.approx(30, abs=1.5)


def test_a_passage_is_found_deep_in_a_very_long_song(songs):
    song = random_tune(np.random.default_rng(3), "long", 4000)
    best = search(hummed(song, 3000, 3020), Index.build([song, *songs[:20]]))[0]
    assert (best.id, best.start) == ("long", pytest.approx(song.onsets[3000]))


@pytest.mark.parametrize("number", [11, 2222, 4999])
def test_the_prefilters_keep_the_song_and_its_score(songs, large, number):
    song = songs[number]
    typed = Notes(song.onsets[10:22], song.pitches[10:22] + 3)
    for query in (hummed(song, 10, 26, tempo=1.2, transpose=-5), typed):
        assert passes_of(query)[0].keep(len(large)) <= len(large) / 4
        (quick,), (slow,) = (search(query, large, top=1, exhaustive=e) for e in (False, True))
        assert (quick.id, quick.score, quick.start) == (song.id, slow.score, slow.start)


def test_a_hum_with_less_movement_gets_a_longer_shortlist(songs):
    def kept(scale):
        pitch = hummed(songs[0], 10, 26).pitch
        flattened = Hum(np.where(pitch > 0, 60 + scale * (pitch - 60), 0), HOP)
        return passes_of(flattened)[0].keep(1_000_000)

    assert kept(0.1) > kept(0.6) > kept(1.5)
    assert kept(0.1) < 100_000


def test_six_typed_notes_find_their_tune():
    best = search(Notes.from_text("G4 G4 A4 G4 C5 B4"))[0]
    assert (best.id, best.start, best.tempo) == ("happy-birthday", 0, None)


def test_every_bundled_tune_is_quoted_exactly_by_its_opening():
    for song in bundled_songs()[::3]:
        notes = Notes(np.arange(12), song.pitches[:12] + 2)
        notes.timed = False
        matches = search(notes, top=3)
        assert matches[0].score == pytest.approx(0, abs=0.01)
        assert song.id in [match.id for match in matches if match.score > -0.01]


def test_a_whole_song_as_the_query_is_a_confident_match():
    song = bundled("home-sweet-home")
    first, *others = search(Notes(song.onsets, song.pitches, song.durations))
    assert (first.id, first.confidence > 0.9) == (song.id, True)
    assert max(match.confidence for match in others) < 0.05


def test_typed_lengths_decide_between_songs_of_the_same_pitches():
    pitches = [60, 62, 64, 65, 67, 65, 64]
    even = Song("even", np.arange(7) / 2, pitches)
    dotted = Song("dotted", [0, 0.75, 1, 1.75, 2, 2.75, 3], pitches)
    index = Index.build([even, dotted])
    assert search(Notes.from_text("C4:3 D:1 E:3 F:1 G:3 F:1 E:2"), index)[0].id == "dotted"
    assert search(Notes.from_text("C4:1 D:1 E:1 F:1 G:1 F:1 E:1"), index)[0].id == "even"


def test_a_random_walk_is_no_confident_match():
    random = np.random.default_rng(0)
    assert np.median([search(random_walk(random))[0].confidence for _ in range(15)]) < 0.1


def test_a_short_query_asks_for_more(songs, small):
    assert search(hummed(songs[0], 0, 6), small).short_query
    assert not search(hummed(songs[0], 0, 30), small).short_query


def test_drums_are_never_scanned():
    drums = Melodies.of([line([0, 1, 2], [np.nan] * 3, [1, 1, 1])])
    for step in passes_of(hummed(bundled("twinkle-twinkle"), 0, 10)):
        assert len(step.encoding.pack(drums)) == 0


@pytest.mark.parametrize(
    "hum",
    [
        Hum([60], 0.0005),
        Hum([60, 62], 1.0),
        Hum([1, 140] * 100, 0.032),
        Hum([60, *[0] * 5000, 64], 0.1),
        Hum([60, 0] * 400, 0.016),
        Hum([60] * 50 + [65] * 50, 0.032, confidence=[0] * 100),
    ],
    ids=repr,
)
def test_an_odd_pitch_track_gives_finite_answers(hum, songs):
    method, melodies = KeyFollowing(), melodies_of(Song("one", [0], [60]), songs[0])
    hum = method.prepare(hum)
    *scans, rescoring = method.passes(hum)
    assert np.isfinite(rescoring.scan(melodies)).all()
    for step in scans:
        assert np.isfinite(step.scan(step.encoding.pack(melodies))[:2]).all()
    for placement in method.explain(hum, melodies):
        assert 0 <= placement.start <= placement.end
    assert np.isfinite(method.confidences(hum, np.array([-5.0, -9.0]), 2)).all()


def test_one_steady_pitch_is_refused():
    with pytest.raises(QbtError, match="too few notes"):
        search(Hum([60] * 200, 0.032))
