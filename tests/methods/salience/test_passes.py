"""The salience methods' passes, on peaks that are drawn from notes rather than heard."""

import numpy as np
import pytest

from qbt_fast import Hum, Notes, Taps
from qbt_fast.features.salience.peaks import FRAME_SECONDS, SEMITONES
from qbt_fast.methods.salience import contour, fitted, played
from qbt_fast.methods.salience.hum import SalienceFollowing
from qbt_fast.methods.salience.taps import OnsetFollowing
from qbt_fast.model.melodies import Line, Melodies
from research.salience.memory import MemoryIndex
from research.salience.trials import scanned

SCALE = np.array([60, 62, 64, 65, 67, 69, 71, 72, 74, 76])
TARGET, PASSAGE = 7, slice(30, 52)


def tune(seed, notes=80):
    random = np.random.default_rng(seed)
    lengths = random.choice([0.2, 0.4, 0.4, 0.4, 0.6, 0.8], notes)
    degrees = np.abs(np.cumsum(random.choice([-2, -1, -1, 0, 1, 1, 2, 3], notes)) % 18 - 9)
    return Line(
        np.cumsum(lengths) - lengths[0] + 1, SCALE[degrees].astype("f4"), np.roll(lengths, -1)
    )


def sampled(onsets, pitches):
    times = np.arange(0, onsets[-1] + 0.4, FRAME_SECONDS)
    note = np.searchsorted(onsets, times, "right") - 1
    return np.where(note >= 0, pitches[note], 0), np.diff(note, prepend=-1) > 0


def drawn(onsets, pitches):
    pitch, starting = sampled(onsets, pitches)
    peaks = np.zeros((len(pitch), 9), np.uint8)
    peaks[:, 0], peaks[:, 4] = np.searchsorted(SEMITONES, pitch), 200 * (pitch > 0)
    peaks[:, 8] = 220 * starting
    return peaks


@pytest.fixture(scope="module")
def songs():
    peaks = {str(k): drawn(tune(k).onsets, tune(k).pitches) for k in range(30)}
    return MemoryIndex(
        peaks | {"empty": np.zeros((0, 9), np.uint8), "mute": np.zeros((99, 9), "u1")}
    )


def remembered(tempo, transpose):
    line = tune(TARGET)
    return (line.onsets[PASSAGE] - line.onsets[PASSAGE][0]) / tempo, line.pitches[
        PASSAGE
    ] + transpose


def best(method, query, songs):
    """The winner of every pass, which must agree, its placement, and the confidences."""
    prepared, recordings = method.prepare(query), songs.take()
    for each in method.passes(prepared):
        scores = each.scan(recordings)
        assert np.isfinite(scores).all()
        assert scores.argmax() == TARGET
    placements = method.explain(prepared, recordings)
    return placements[TARGET], method.confidences(prepared, -np.sort(-scores.astype(float)), 32)


def assert_placed(placement, tempo):
    onsets = tune(TARGET).onsets[PASSAGE]
    assert placement.start == pytest.approx(onsets[0], abs=0.4)
    assert placement.end == pytest.approx(onsets[-1] + 0.2, abs=0.6)
    assert placement.tempo == pytest.approx(tempo, rel=0.08)
    assert (np.diff(placement.alignment, axis=0) >= 0).all()


@pytest.mark.parametrize(
    ("tempo", "transpose", "drift"), [(1, 0, 0), (0.65, -13.4, 0), (1.5, 6.3, 0), (1.1, -5, 1.5)]
)
def test_a_hum_is_placed_in_any_key_and_tempo_and_through_drift(songs, tempo, transpose, drift):
    pitch, _ = sampled(*remembered(tempo, transpose))
    hum = Hum(pitch + np.linspace(-drift / 2, drift / 2, len(pitch)), FRAME_SECONDS)
    placement, confidences = best(SalienceFollowing(), hum, songs)
    assert_placed(placement, tempo)
    assert placement.transpose == pytest.approx(transpose, abs=0.35)
    assert confidences[0] > 0.5 > confidences[1]


def test_a_hum_may_leave_out_the_rests_between_phrases():
    line = tune(TARGET)
    ends = np.flatnonzero(line.durations[PASSAGE][3:-3] > 0.7) + PASSAGE.start + 3
    waits = 3.0 * np.searchsorted(ends[:2], np.arange(80))
    peaks = {str(k): drawn(tune(k).onsets, tune(k).pitches) for k in range(30)}
    peaks[str(TARGET)] = drawn(line.onsets + waits, line.pitches)
    hum = Hum(sampled(*remembered(1, 2))[0], FRAME_SECONDS)
    placement, _ = best(SalienceFollowing(), hum, MemoryIndex(peaks))
    onsets = (line.onsets + waits)[PASSAGE]
    assert waits[PASSAGE][-1] > 0
    assert (placement.start, placement.end) == pytest.approx((onsets[0], onsets[-1]), abs=0.8)


def test_typed_notes_are_placed(songs):
    placement, _ = best(SalienceFollowing(), Notes(*remembered(1.2, 3)), songs)
    assert_placed(placement, 1.2)
    assert placement.transpose == pytest.approx(3, abs=0.3)


def test_notes_without_lengths_have_no_tempo(songs):
    notes = Notes(np.arange(22) / 2, remembered(1, 2)[1])
    notes.timed = False
    placement, _ = best(SalienceFollowing(), notes, songs)
    assert placement.start == pytest.approx(tune(TARGET).onsets[PASSAGE][0], abs=0.8)
    assert placement.tempo is None


@pytest.mark.parametrize("tempo", [0.7, 1, 1.4])
def test_taps_are_placed(songs, tempo):
    placement, _ = best(OnsetFollowing(), Taps(remembered(tempo, 0)[0]), songs)
    assert_placed(placement, tempo)
    assert placement.transpose is None


@pytest.mark.parametrize(("tempo", "transpose"), [(2.8, 12), (1, -3.25), (0.45, 5)])
def test_music_finds_its_line_from_a_fast_reel_to_a_slow_air(tempo, transpose):
    drums = Line(np.arange(50.0), np.full(50, np.nan, "f4"), np.ones(50, "f4"))
    lines = Melodies.of([*map(tune, range(30)), drums, tune(0, 1)])
    search = played.ClipSearch(drawn(*remembered(tempo, transpose)), played.DEFAULTS)
    for scanner in (search.prefilter, search.scanner):
        assert scanned(scanner, lines).argmax() == TARGET
    assert search.rescore(lines).argmax() == TARGET
    assert search.rescore(lines)[30] == -np.inf
    placement = search.passages(lines)[TARGET].placement()
    assert placement.tempo == pytest.approx(tempo, rel=0.1)
    assert placement.start == pytest.approx(tune(TARGET).onsets[PASSAGE][0], abs=1.6)
    assert placement.transpose == pytest.approx(transpose, abs=0.3)


def test_a_song_s_score_does_not_depend_on_its_batch(songs):
    search = SalienceFollowing().prepare(Notes(*remembered(1, 0)))
    together = search.rescore(songs.take())
    assert [search.rescore(songs.take([k]))[0] for k in range(32)] == together.tolist()


def test_copies_of_a_song_keep_its_confidence():
    also_rans = fitted.HUM_CALIBRATION.stranger * 7**0.5 + 4 - np.arange(24) / 100
    alone, copied = (
        fitted.HUM_CALIBRATION.confidences(np.append([also_rans[0] + 9] * n, also_rans), 7, 500)
        for n in (1, 8)
    )
    assert alone[0] > 0.9
    assert copied[:8] == pytest.approx(alone[0], abs=0.02)
    assert copied[8] < 0.05


def test_only_the_start_of_a_long_query_is_aligned():
    onsets = np.arange(1400) * 0.4
    melody = contour.of_notes(Notes(onsets, 60 + np.arange(1400) % 7))
    assert melody.times[-1] == pytest.approx(contour.MOST_SECONDS, abs=0.1)
