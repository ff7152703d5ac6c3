import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from qbt_fast import Index, Notes, QbtError, SmithWaterman, Song, methods, search, search_many
from qbt_fast.engine.candidates import Candidates
from qbt_fast.ingest.bundled import bundled_songs
from qbt_fast.model.results import as_json
from tests.rhythms import onsets_of, random_intervals, random_song, random_songs

TAP_METHODS = methods.names("taps", of="notes")
every_method = pytest.mark.parametrize("method", TAP_METHODS)


@pytest.fixture(scope="module")
def songs():
    return random_songs(300)


@pytest.fixture(scope="module")
def index(songs):
    return Index.build(songs)


@every_method
def test_a_song_finds_itself_at_another_tempo(backend, songs, index, method):
    matches = search(songs[7].onsets[:20] * 1.5 + 3, index, method=method)
    best = matches[0]
    assert (best.id, best.start, best.end) == ("0007", 0, songs[7].onsets[19])
    assert (best.query_start, best.transpose) == (3, None)
    assert best.tempo == pytest.approx(1 / 1.5)
    assert np.allclose([(q - 3) / 1.5 - s for q, s in best.alignment], 0)
    assert len({match.id for match in matches}) == len(matches) == 10
    assert [m.score for m in matches] == sorted((m.score for m in matches), reverse=True)
    assert json.loads(json.dumps(as_json(best), allow_nan=False))["id"] == "0007"


@every_method
def test_threads_and_segments_change_nothing(songs, index, method, tmp_path):
    parts = Index.build(songs[200:], tmp_path / "parts.qbt")
    parts.add(songs[:200])
    query = songs[3].onsets[2:25]
    expected = search(query, index, method=method, threads=1)
    assert search(query, index, method=method, threads=2) == expected
    assert search(query, tmp_path / "parts.qbt", method=method) == expected


@every_method
def test_ties_go_by_id_across_segments(method):
    onsets = onsets_of(random_intervals(np.random.default_rng(0), 20))
    ids = [f"{letter}{n}" for n in range(30) for letter in "zéAm"]
    index = Index.build(Song(id, onsets, [60] * 21) for id in ids[:100])
    index.add(Song(id, onsets, [60] * 21) for id in ids[100:])
    assert [m.id for m in search(onsets, index, method=method, top=25)] == sorted(ids)[:25]


@pytest.mark.parametrize("method", [name for name in TAP_METHODS if name != "jang-dtw"])
@pytest.mark.parametrize(("first", "taps"), [(0, 30), (1010, 30), (4970, 30), (700, 600)])
def test_a_long_song_is_found_anywhere_and_listed_once(songs, method, first, taps):
    long = random_song(np.random.default_rng(9), "long", 5000)
    matches = search(
        long.onsets[first : first + taps], Index.build([long, *songs[:20]]), method=method
    )
    assert (matches[0].start, matches[0].end) == tuple(long.onsets[[first, first + taps - 1]])
    assert [match.id for match in matches].count("long") == 1


@every_method
def test_songs_of_a_few_notes_do_no_harm(method):
    index = Index.build(Song(str(n), np.arange(n) / 2, [60] * n) for n in (1, 2, 3, 9, 1))
    matches = search(np.arange(9) / 2, index, method=method)
    assert matches[0].id == "9"
    assert "1" not in [match.id for match in matches]
    assert search(np.arange(9) / 2, Index.build([Song("lone", [0], [60])]), method=method) == []


@pytest.mark.parametrize("share", [2, 50])
@every_method
def test_a_filter_gives_what_an_index_of_those_songs_would(songs, method, share):
    def tagged(n, song):
        tag = "rare" if n % share == 0 else "common"
        return Song(song.id, song.onsets, song.pitches, metadata={"tag": tag})

    every = [tagged(n, song) for n, song in enumerate(songs)]
    query = songs[1].onsets[:18]
    filtered = search(query, Index.build(every), method=method, where={"tag": "RARE"})
    assert filtered == search(query, Index.build(every[::share]), method=method)


def test_a_filter_that_nothing_passes_gives_no_match(index):
    matches = search([0, 1, 2, 3, 5], index, where={"title": "nothing"})
    assert (matches, matches.advice) == ([], "no song passes the filter")


def test_a_removed_song_is_not_found(songs):
    index = Index.build(songs)
    index.remove("0007")
    assert "0007" not in [match.id for match in search(songs[7].onsets, index, top=300)]


def test_the_bundled_tunes_are_the_default():
    tune = next(song for song in bundled_songs() if song.id == "london-bridge")
    assert search(tune.onsets[:24].tolist())[0].id == "london-bridge"


@pytest.mark.parametrize("kind", [None, "taps"])
def test_a_song_is_a_query_too(songs, index, kind):
    match = search(songs[5], index, kind=kind)[0]
    assert (match.id, match.transpose is None) == ("0005", kind == "taps")


def test_blank_metadata_is_left_out():
    song = Song("id", [0], [60], metadata={"year": float("nan"), "key": None, "number": 7})
    assert song.metadata == {"number": "7"}


def test_a_method_object_carries_its_own_constants(songs, index):
    (best,) = search(songs[0].onsets[:11], index, method=SmithWaterman(match=2), top=1)
    assert best.score == pytest.approx(20)


def test_many_queries_come_back_in_order(songs, index):
    queries = [song.onsets[:15] for song in songs[:9]]
    assert search_many(iter(queries), index, top=3) == [search(q, index, top=3) for q in queries]
    assert search_many([], index) == []


def test_a_bad_query_among_many_is_named(index):
    with pytest.raises(QbtError, match=r"queries\[1\]: too few taps"):
        search_many([[0, 1, 2, 3, 4], [0, 1]], index)
    with pytest.raises(QbtError, match="call search"):
        search_many("taps.onset", index)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"top": 0}, "top must be"),
        ({"top": 2.5}, "top must be"),
        ({"threads": 0}, "threads must be"),
        ({"method": "magic"}, "method must be one of .*smith-waterman"),
        ({"kind": "noise"}, "kind must be one of"),
        ({"where": "bridge"}, "where must map"),
        ({"index": "no/such/place"}, "no/such/place: no such index"),
        ({"index": 3}, "index must be"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(QbtError, match=message):
        search([0, 1, 2, 3, 5], **options)


def test_a_wrong_executor_is_named():
    with pytest.raises(QbtError, match="executor must be"):
        search_many([[0, 1, 2, 3, 5]], executor=3)


def test_a_query_may_lie_under_the_home_folder(tmp_path, monkeypatch):
    for variable in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(variable, str(tmp_path))
    (tmp_path / "taps.txt").write_text("0\n0.5\n1\n1.25\n2.5\n")
    assert search("~/taps.txt") == search([0, 0.5, 1, 1.25, 2.5])


def test_notes_searched_as_taps_give_their_rhythm():
    notes = Notes.from_text("C4:2 D4 E4:1/2 F4 G4")
    assert search(notes, kind="taps") == search(notes.onsets) != search(notes)
    with pytest.raises(QbtError, match="no rhythm"):
        search(Notes.from_text("C4 D4 E4 F4 G4"), kind="taps")


def test_an_empty_index_says_so():
    with pytest.raises(QbtError, match="holds no melodies"):
        search([0, 1, 2, 3, 5], Index.build([]))


def test_a_song_with_many_lines_takes_one_place():
    lines = Candidates(
        np.zeros(5, int),
        np.arange(5),
        np.array([1, 1, 1, 2, 3]),
        np.float32([7, 9, 8, 5, 4]),
        np.zeros(5, int),
    )
    assert lines.per_song().rows.tolist() == [1, 3, 4]
    assert lines.best(2).rows.tolist() == [0, 1, 2, 3]


@given(st.lists(st.tuples(st.integers(0, 9), st.integers(-3, 3)), max_size=30), st.integers(1, 11))
def test_a_threshold_is_the_score_of_the_song_in_that_place(lines, place):
    keys, scores = np.array(lines, int).reshape(-1, 2).T
    found = Candidates(0 * keys, np.arange(len(keys)), keys, scores.astype(np.float32), 0 * keys)
    best = sorted((scores[keys == key].max() for key in set(keys)), reverse=True)
    assert found.threshold(place) == [*best, *[-np.inf] * place][place - 1]
