import json
import shutil
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from qbt_fast import (
    Clip,
    Hum,
    Index,
    Likeness,
    QbtError,
    QbtWarning,
    Quebex,
    Song,
    indexed_clip,
    search,
    search_many,
)
from qbt_fast.cli import main
from qbt_fast.evaluation import evaluate
from qbt_fast.features.audio.describe import BEAT, SUMMARY, TRAJECTORY
from qbt_fast.ingest import recordings
from qbt_fast.methods.audio import base, likeness, space
from qbt_fast.queries.load import load_query
from research import alterations, synthesis
from tests.methods.audio.test_kernels import naive_trajectory
from tests.music import RATE, piece, write

both = pytest.mark.parametrize("method", ["likeness", "quebex"])
TAPS = [0, 0.5, 0.75, 1, 2, 2.25, 3, 3.5, 4.5, 4.75]
SONG = Song("tune", TAPS, [60] * len(TAPS))


def clip(samples):
    return Clip.from_audio(samples, RATE)


def ids(matches):
    return [match.id for match in matches]


def assert_alike(found, expected):
    assert ids(found) == ids(expected)
    assert [m.score for m in found] == pytest.approx([m.score for m in expected], abs=1e-3)


@both
@pytest.mark.parametrize("name", ["3.flac", "long.wav"])
def test_a_recording_finds_itself_first_by_file_and_by_id(method, name, music, index):
    found = search(music / name, index, method=method)
    assert (found[0].id, found[0].score, found[0].confidence) == (name, 1, None)
    assert len(set(ids(found))) == len(found) > 1
    assert search(name, index, method=method) == found
    assert search(indexed_clip(name, index), index, method=method, threads=1) == found


@pytest.mark.parametrize(("start", "seconds"), [(0, 3), (17.3, 3), (22.4, 7), (37, 3)])
def test_a_passage_is_placed_in_its_track(start, seconds, index):
    best = search(clip(piece(100, 40)[round(start * RATE) :][: seconds * RATE]), index)[0]
    assert (best.id, best.transpose) == ("long.wav", 0)
    assert (best.start, best.end) == pytest.approx((start, start + seconds), abs=0.2)


def test_quebex_gives_the_time_of_the_best_window(index):
    best = search(clip(piece(100, 40)[15 * RATE : 25 * RATE]), index, method="quebex")[0]
    assert (best.id, best.start, best.end, best.tempo) == ("long.wav", 15, 25, None)


@pytest.mark.parametrize(("tempo", "semitones"), [(1.08, 0), (1, 1), (0.85, -3)])
def test_tempo_and_transposition_are_told(tempo, semitones, index):
    altered = alterations.transposed(alterations.stretched(piece(4), tempo), semitones)
    best = search(clip(altered), index)[0]
    assert (best.id, best.transpose) == ("4.flac", semitones)
    assert best.tempo == pytest.approx(tempo, abs=0.03)


def test_a_long_query_finds_the_short_recording_within_it(index):
    best = search(clip(np.concatenate([piece(50, 15), piece(6), piece(51, 9)])), index)[0]
    assert best.id == "6.flac"
    assert best.query_start - best.start == pytest.approx(15, abs=0.2)


def test_another_piece_is_not_taken_for_the_passage(index):
    assert {(match.tempo, match.alignment) for match in search(clip(piece(60)), index)} == {
        (None, ())
    }


def test_loudness_does_not_change_the_answer(index):
    assert_alike(search(clip(piece(60) / 300), index), search(clip(piece(60)), index))


def test_leaning(music, tmp_path):
    write(tmp_path / "sounds.wav", piece(20, tempo=70, brightness=0.95))
    write(tmp_path / "moves.wav", piece(21, tempo=400, brightness=0.4))
    index = Index.build([tmp_path, *music.glob("*.flac")])
    query = clip(piece(22, tempo=400, brightness=0.95))

    def advantage(**options):
        scores = {
            match.id: match.score for match in search(query, index, method=Likeness(**options))
        }
        return scores["moves.wav"] - scores["sounds.wav"]

    assert advantage(lean="timbre") < advantage() < advantage(lean="rhythm")
    assert advantage(lean="rhythm") < advantage(lean="rhythm", strength=1)
    assert advantage(lean="rhythm", strength=0) == advantage()


def test_quebex_follows_the_paper(music):
    index = Index.build(sorted(music.glob("*.flac")))
    query = clip(piece(60)).windows
    stored = {f"{n}.flac": indexed_clip(f"{n}.flac", index).windows for n in range(8)}

    def rank(distances):
        return np.array([1 + sum(other < own for other in distances) for own in distances])

    def rank_by(first, stop):
        gaps = [(each[SUMMARY][0] - query[SUMMARY][0])[first:stop] for each in stored.values()]
        return rank([gap @ gap for gap in gaps])

    paths = [
        naive_trajectory(query[TRAJECTORY][0, :12], each[TRAJECTORY][0, :12])
        for each in stored.values()
    ]
    spectral = rank(rank(paths) + rank_by(1, 3) + 0.25 * rank_by(3, 5))
    stored = {id: stored[id] for id, place in zip(stored, spectral, strict=True) if place <= 4}
    temporal = rank(rank_by(5, 6) + rank_by(6, 7) + rank_by(7, 8))
    rhythm = rank(rank_by(8, 9) + rank_by(9, 10) + 3 * rank_by(10, 11) + 2 * rank_by(11, 61))
    found = search(Clip(query), index, method=Quebex(tempo=3))
    final = {match.id: int(2 / match.score + 1e-9) for match in found}
    assert final == dict(zip(stored, temporal + rhythm, strict=True))
    assert len(search(Clip(query), index, method=Quebex(sieve=1))) == 8


@pytest.mark.parametrize(
    ("method", "options"),
    [
        (Likeness, {"lean": "loud"}),
        (Likeness, {"strength": 2}),
        (Quebex, {"sieve": 0}),
        (Quebex, {"flux": -1}),
        (Quebex, {"tempo": float("nan")}),
        (Quebex, {"template": "2"}),
    ],
)
def test_bad_options_are_named(method, options):
    with pytest.raises(QbtError, match=next(iter(options))):
        method(**options)


@both
def test_tags_name_and_filter(method, index):
    (match,) = search("2.flac", index, method=method, where={"artist": "東京"})
    assert (match.id, match.title, match.metadata["artist"]) == (
        "0.flac",
        "Überfahrt",
        "東京 Trio",
    )
    assert search("1.flac", index, method=method, where={"artist": "trio"})[0].title == "1"
    assert search("1.flac", index, method=method, where={"artist": "nobody"}) == []


@both
@pytest.mark.parametrize("size", [1, 2, 5])
@pytest.mark.filterwarnings("error")
def test_tiny_collections(method, size, music):
    index = Index.build([music / f"{number}.flac" for number in range(size)])
    assert search(f"{size - 1}.flac", index, method=method)[0].id == f"{size - 1}.flac"
    assert 0 < search(clip(piece(60)), index, method=method)[0].score <= 1


@both
def test_copies_tie_and_go_by_id(method, music, tmp_path):
    index = Index.build([music / "2.flac", music / "3.flac", music / "4.flac"])
    for name in ("z.flac", "1.flac"):
        index.add(shutil.copy(music / "2.flac", tmp_path / name))
    assert ids(search("z.flac", index, method=method, top=2)) == ["1.flac", "2.flac"]


@both
def test_adding_and_removing_equals_building_anew(method, music, tmp_path, monkeypatch):
    monkeypatch.setattr(space, "REFERENCES", 3)
    monkeypatch.setattr(base, "_CHUNK_ROWS", 2)
    files, query = sorted(music.glob("*.flac")), clip(piece(60))
    index = Index.build(files[3:], tmp_path / "music.qbt")
    search(query, index, method=method)
    index.add(files[:3])
    search(query, index, method=method)
    index.remove("7.flac")
    expected = search(query, Index.build(files[:7]), method=method)
    assert_alike(search(query, index, method=method), expected)


def test_the_space_is_learnt_once_for_every_process(music, tmp_path, monkeypatch):
    path = Index.build([music / "2.flac", music / "3.flac"], tmp_path / "music.qbt").path
    expected = search("2.flac", path)
    monkeypatch.delattr(space.FeatureSpace, "learn")
    assert search("2.flac", path) == expected


def test_the_shortlist_keeps_the_source(index, monkeypatch):
    monkeypatch.setattr(likeness, "_SHORTLIST", 1)
    query = clip(alterations.played_faster(piece(5), 1.08))
    assert search(query, index)[0] == search(query, index, exhaustive=True)[0]


def test_features_of_another_release_are_left_out_until_read_again(music, monkeypatch):
    read = recordings.read_recording

    def read_as_before(*arguments):
        (entry,) = read(*arguments)
        entry.content["beat-0"] = entry.content.pop(BEAT)
        return [entry]

    with monkeypatch.context() as patch, ThreadPoolExecutor(1) as here:
        patch.setattr(recordings, "read_recording", read_as_before)
        patch.setattr("qbt_fast.ingest.files.reader_version", lambda *_: "beat-0")
        index = Index.build(music / "2.flac", executor=here)
    query = clip(piece(2))
    with pytest.raises(QbtError, match="qbt-fast index"):
        search(query, index)
    index.add(music / "3.flac")
    with pytest.warns(QbtWarning, match="1 of the recordings"):
        assert ids(search(query, index)) == ["3.flac"]
    with pytest.raises(QbtError, match=r"2\.flac: analysed by another release"):
        indexed_clip("2.flac", index)
    index.add(music / "2.flac")
    assert ids(search(query, index)) == ["2.flac", "3.flac"]


def test_each_query_goes_to_the_part_that_it_fits(music, index):
    mixed = Index.build([SONG, music / "2.flac"])
    found = search_many([clip(piece(2)), TAPS, "2.flac"], mixed)
    assert list(map(ids, found)) == [["2.flac"], ["tune", "2.flac"], ["2.flac"]]
    with pytest.raises(QbtError, match="no recordings"):
        search(clip(piece(2)), Index.build([SONG]), method="likeness")
    with pytest.raises(QbtError, match="no melodies"):
        search(TAPS, index, among="melodies")
    with pytest.raises(QbtError, match="quebex cannot search by taps"):
        search(TAPS, mixed, method="quebex")
    with pytest.raises(QbtError, match="tune: the index holds no recording"):
        indexed_clip("tune", mixed)
    with pytest.raises(QbtError, match=r"9\.flac: no such file"):
        search("9.flac", mixed)


def test_the_index_tells_a_solo_from_a_hum(music, tmp_path):
    def solo(*pitches):
        return synthesis.voice(pitches, [0.5] * len(pitches), RATE)

    sung = solo(60, 64, 67, 62, 65, 69, 64, 60, 59, 67, 62, 60)
    track, excerpt = write(tmp_path / "solo.wav", sung), write(tmp_path / "part.wav", sung[RATE:])
    assert isinstance(load_query(excerpt), Hum)
    only_recordings = Index.build([track, music / "2.flac"])
    with excerpt.open("rb") as file:
        assert (
            search(file, only_recordings)[0].id
            == search(track, only_recordings)[0].id
            == "solo.wav"
        )
    # Only a search by melody gives a confidence.
    hum = write(tmp_path / "hum.wav", solo(50, 50, 52, 50, 55, 54, 50, 57))
    assert search(hum, only_recordings)[0].confidence is not None
    assert ids(search(track, Index.build([track, SONG]))) == ["solo.wav", "tune"]


def test_files_that_hold_no_music_are_skipped_and_listed(music, tmp_path):
    (tmp_path / "broken.mp3").write_bytes(b"ID3" + bytes(500))
    write(tmp_path / "short.wav", piece(0, 1))
    write(tmp_path / "silent.wav", np.zeros(5 * RATE))
    shutil.copy(music / "2.flac", tmp_path)
    index = Index.build([])
    report = index.add(tmp_path)
    assert (len(index), len(report.skipped)) == (1, 3)
    assert str(report.skipped).count("3 s of music are needed") == 2


def test_evaluation(index):
    result = evaluate([(clip(piece(2, 4)), "2.flac"), ("3.flac", "4.flac")], index)
    assert (result.top1, result.top10) == (0.5, 1)


def test_command_line(music, tmp_path, capsys):
    path = str(Index.build(sorted(music.glob("[0-3].flac")), tmp_path / "music.qbt").path)
    assert main(["search", "2.flac", "-i", path, "--lean", "rhythm", "--json"]) == 0
    listed = json.loads(capsys.readouterr().out)["matches"]
    expected = search("2.flac", path, method=Likeness(lean="rhythm"))
    assert [(m["id"], m["score"]) for m in listed] == [(m.id, m.score) for m in expected]
    assert main(["search", "2.flac", "-i", path, "--lean", "rhythm", "--method", "quebex"]) == 2
    assert "--lean is an option of likeness" in capsys.readouterr().err
