"""Hums, taps and played music against recordings and scores, end to end, on the demo's music."""

import shutil
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import soundfile

from qbt_fast import Clip, Hum, Index, Notes, Song, Taps, search, search_many
from qbt_fast.cli import main
from qbt_fast.ingest.bundled import bundled_songs
from qbt_fast.queries import sound
from scripts import make_demo
from scripts.make_demo import HUMMED, INTRODUCTION, PHRASE, RATE
from tests import music
from tests.engine.test_parallel import Weighing

TRACK = f"{HUMMED}.flac"
SCORE = Index.bundled().song(HUMMED)
START = INTRODUCTION + SCORE.onsets[PHRASE.start] - SCORE.onsets[0]


@pytest.fixture(scope="module")
def cover():
    other = make_demo.band(HUMMED, PHRASE, semitones=3, tempo=1.15, harmonics=6, seed=9)
    return Clip.from_audio(other[round(INTRODUCTION * RATE) :], RATE)


def test_a_hum_finds_the_track_and_the_second(demo, capsys):
    best = search(demo / "hum.wav", demo / "music.qbt")[0]
    assert (best.id, best.kind) == (TRACK, "recording")
    assert best.confidence > 0.5
    assert best.start == pytest.approx(START, abs=0.5)
    assert (best.tempo, best.transpose) == (
        pytest.approx(0.9, abs=0.06),
        pytest.approx(-9.4, abs=0.5),
    )
    assert main(["search", str(demo / "hum.wav"), "-i", str(demo / "music.qbt")]) == 0
    assert f" 0:{round(best.start):02}-" in capsys.readouterr().out.splitlines()[1]


@pytest.mark.parametrize("kind", [None, "taps"])
def test_so_do_notes_and_taps(demo, kind):
    notes = Notes(SCORE.onsets[:30], SCORE.pitches[:30])
    assert search(notes, demo / "music.qbt", kind=kind)[0].id == TRACK


def test_a_cover_finds_the_recording_and_the_score(demo, cover):
    best = search(cover, demo / "music.qbt", by="melody")[0]
    assert (best.id, round(best.transpose)) == (TRACK, 3)
    assert (search(cover)[0].id, search(cover)[0].kind) == (HUMMED, "melody")


def test_a_tune_held_twice_is_found_twice_and_loses_no_confidence(demo, cover, tmp_path):
    index = Index.open(shutil.copytree(demo / "music.qbt", tmp_path / "both.qbt"))
    index.add(bundled_songs())
    hum = Hum.from_audio(demo / "hum.wav")
    apart = {search(hum)[0], search(hum, demo / "music.qbt")[0]}
    assert set(search(hum, index, top=2)) == apart
    queries = [hum, cover, Taps(SCORE.onsets[:20])]
    found = search_many(queries, index, by="melody", top=3, executor=Weighing())
    assert found == search_many(queries, index, by="melody", top=3)


def test_a_recordings_notes_are_its_tune(demo):
    song = Index.open(demo / "music.qbt").song(TRACK)
    moments = INTRODUCTION + SCORE.onsets[:30] - SCORE.onsets[0] + 0.15
    heard = song.pitches[song.onsets.searchsorted(moments) - 1]
    assert np.mean((heard - SCORE.pitches[:30]) % 12 == 0) > 0.8


@pytest.mark.parametrize("heard_as", ["speech", "taps"])
def test_a_solo_that_is_misheard_still_finds_its_score(tmp_path, monkeypatch, heard_as):
    soundfile.write(tmp_path / "solo.wav", make_demo.band(HUMMED, slice(22))[4 * RATE :], RATE)
    monkeypatch.setattr(sound, "classify", lambda _: heard_as)
    monkeypatch.setattr(sound, "odds_against_music", lambda _: 1.0)
    monkeypatch.setattr(sound, "Taps", lambda _: Taps(np.arange(8) / 2))  # These name no song.
    best = search(tmp_path / "solo.wav")[0]
    assert (best.id, best.transpose) == (HUMMED, pytest.approx(0, abs=0.3))


def test_a_hum_that_is_misheard_as_music_still_finds_its_track(demo, monkeypatch):
    monkeypatch.setattr(sound, "classify", lambda _: "clip")
    monkeypatch.setattr(sound, "odds_against_music", lambda _: -1.0)
    best = search(demo / "hum.wav", demo / "music.qbt")[0]
    assert (best.id, best.transpose) == (TRACK, pytest.approx(-9.4, abs=0.5))
    assert search(demo / "music" / TRACK, demo / "music.qbt")[0].score == 1  # By its sound.


def test_copies_of_a_recording_do_not_split_its_confidence(demo, tmp_path):
    index = Index.open(shutil.copytree(demo / "music.qbt", tmp_path / "copies.qbt"))
    hum, version = Hum.from_audio(demo / "hum.wav"), make_demo.band(HUMMED, semitones=2, seed=5)
    alone = search(hum, index)[0].confidence
    paths = [shutil.copy(demo / "music" / TRACK, tmp_path / f"{n}.flac") for n in range(2)]
    with ThreadPoolExecutor(1) as here:
        index.add([*paths, music.write(tmp_path / "version.wav", version)], executor=here)
    found = search(hum, index)
    assert {match.id for match in found[:4]} == {TRACK, "0.flac", "1.flac", "version.wav"}
    assert found[0].confidence > alone - 0.02
    assert found[2].confidence > 0.5 > found[4].confidence


@pytest.mark.parametrize("kind", [None, "taps"])
@pytest.mark.parametrize("copies", [1, 12])
def test_copies_of_a_score_do_not_split_its_confidence(kind, copies):
    others = [
        Song(f"copy-{n}", SCORE.onsets, SCORE.pitches + n % 3, SCORE.durations)
        for n in range(copies)
    ]
    query, index = Notes(SCORE.onsets[:30], SCORE.pitches[:30]), Index.build(bundled_songs())
    alone = search(query, index, kind=kind)[0].confidence
    index.add(others)
    found = search(query, index, kind=kind, top=copies + 2)
    assert [m.confidence for m in found[:-1]] == pytest.approx([alone] * (copies + 1), abs=0.02)
    assert found[-1].confidence < 0.5 < alone
    assert search(query, index, kind=kind, top=1) == found[:1]


def test_other_tunes_with_the_same_rhythm_do_share_it():
    other = Song("other", SCORE.onsets, SCORE.pitches[::-1], SCORE.durations)
    first, second = search(SCORE.onsets[:30], Index.build([*bundled_songs(), other]), top=2)
    assert first.confidence == pytest.approx(second.confidence)
    assert first.confidence <= 0.5
