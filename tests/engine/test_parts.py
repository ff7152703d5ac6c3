"""Which part of an index a query searches, and how their lists merge.

Stand-ins take the place of the salience extractor and methods, so that scores are known.
"""

import json
import warnings
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np
import pytest

from qbt_fast import (
    Clip,
    Index,
    Notes,
    QbtError,
    QbtWarning,
    Song,
    Taps,
    methods,
    search,
    search_many,
)
from qbt_fast.cli import main
from qbt_fast.evaluation import evaluate
from qbt_fast.features import extractors
from qbt_fast.ingest.bundled import bundled_songs
from qbt_fast.methods.base import BatchPass, MelodyMethod, RecordingMethod
from qbt_fast.model.match import Placement
from qbt_fast.model.melodies import Line
from qbt_fast.queries import sound
from tests.engine.test_parallel import Weighing
from tests.music import RATE, piece, write
from tests.web.serving import serving

TUNE = Notes.from_text("G4:3/4 G4:1/4 A4 G4 C5 B4:2 G4:3/4 G4:1/4 A4 G4 D5 C5:2")
CHANCES = {4: 0.001, 5: 0.02, 6: 0.7, 7: 0.9999}


class Clock:
    """A row for each whole second."""

    samples = 0

    def feed(self, block):
        self.samples += len(block)

    def finish(self):
        return {"seconds": np.arange(self.samples // RATE, dtype=np.uint8)[:, None]}


def notes_of(arrays):
    seconds = arrays["seconds"][4:, 0].astype(np.float32)
    return Line(seconds.astype(float), 60 + seconds, np.ones_like(seconds))


@dataclass(frozen=True)
class Longest(RecordingMethod):
    name, accepts, representation = "longest", (Notes, Taps, Clip), "clock"

    def passes(self, query):
        def first(recordings):
            lengths = np.diff(recordings["seconds"].starts)
            return lengths.astype(np.float32), lengths - 1

        def last(recordings):
            stored = recordings["seconds"]
            return stored.values[stored.starts[1:] - 1, 0] + np.float32(1)

        return [BatchPass(first, size=2, keep=lambda songs: songs - 1), BatchPass(last)]

    def explain(self, query, recordings):
        return [
            Placement(start=k, end=k, query_start=0, query_end=1) for k in recordings.hints.tolist()
        ]

    def confidences(self, query, scores, songs):
        return np.array([CHANCES[score] for score in scores])


@dataclass(frozen=True)
class MostNotes(MelodyMethod):
    name, accepts = "most-notes", (Clip,)

    def passes(self, query):
        return [BatchPass(lambda lines: lines.lengths.astype(np.float32))]

    def explain(self, query, lines):
        return [Placement(start=0, end=1, query_start=0, query_end=1)] * len(lines)

    def confidences(self, query, scores, songs):
        return 0.8 / np.arange(1, len(scores) + 1) ** 2


@pytest.fixture(scope="module", autouse=True)
def stand_ins():
    audio = extractors.named("audio")
    clock = extractors.Extractor("clock", 1, ("seconds",), Clock, notes_of)
    table = {n: row for n, row in methods.TABLE.items() if not row.module.startswith("salience")}
    added = {"most-notes": ("clip", "notes", MostNotes())}
    added |= {f"{kind}-longest": (kind, "clock", Longest()) for kind in ("taps", "hum", "clip")}
    table |= {name: methods.Row(*row[:2], "", "") for name, row in added.items()}
    loaded = methods._loaded
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(extractors, "TABLE", {"audio": audio, "clock": clock})
        patch.setattr(extractors, "named", extractors.TABLE.get)
        patch.setattr(methods, "TABLE", table)
        patch.setattr("qbt_fast.web.routes.melody_of", lambda _: TUNE)
        patch.setattr(methods, "_loaded", lambda n: added[n][2] if n in added else loaded(n))
        yield


def build(sources, path=None):
    with ThreadPoolExecutor(1) as here:
        return Index.build(sources, path, executor=here)


@pytest.fixture(scope="module")
def music(tmp_path_factory):
    folder = tmp_path_factory.mktemp("music")
    return [write(folder / f"{n}.wav", piece(n, n + 0.5), artist=f"a{n % 2}") for n in CHANCES]


@pytest.fixture(scope="module")
def mixed(stand_ins, music, tmp_path_factory):
    return build([*bundled_songs(), *music], tmp_path_factory.mktemp("index") / "mixed.qbt")


@pytest.fixture(scope="module")
def clip():
    return Clip.from_audio(piece(5, 4), RATE)


def ids(matches):
    return [match.id for match in matches]


def kinds(matches):
    return {match.kind for match in matches}


def test_the_parts_merge_by_confidence_and_neither_loses_any(mixed):
    scores, recordings = (search(TUNE, mixed, among=part) for part in ("melodies", "recordings"))
    assert scores == search(TUNE)
    assert (kinds(scores), kinds(recordings)) == ({"melody"}, {"recording"})
    both = search(TUNE, mixed)
    assert both == sorted(scores + recordings, key=lambda match: -match.confidence)[:10]
    assert ids(both)[:3] == ["7.wav", "happy-birthday", "6.wav"]
    assert "recording" in repr(both)
    assert "recording" not in repr(recordings)


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({}, [("5.wav", "recording"), None]),
        ({"among": "recordings"}, [("5.wav", "recording"), None]),
        ({"among": "recordings", "by": "melody"}, [("7.wav", "recording"), 0.7]),
        ({"by": "melody"}, [("7.wav", "recording"), 0.8]),
    ],
)
def test_music_searches_by_sound_unless_told_otherwise(mixed, clip, options, expected):
    first, second = search(clip, mixed, top=2, **options)
    assert [(first.id, first.kind), second.confidence] == expected
    assert ids(search("5.wav", mixed, top=2, **options))[0] == first.id


def test_music_searches_the_melodies_if_asked_or_if_there_is_nothing_else(mixed, clip):
    assert search(clip, mixed, among="melodies") == search(clip) == search(clip, by="melody")
    assert kinds(search(clip)) == {"melody"}


def test_a_hint_and_a_filter_reach_the_last_pass(mixed):
    found = search(TUNE, mixed, among="recordings", top=1, where={"artist": "a0"})
    assert [(match.id, match.score, match.start) for match in found] == [("6.wav", 6, 5)]
    assert search(TUNE, mixed, where={"artist": "nobody"}).advice == "no song passes the filter"


def test_segments_and_removals_change_nothing(music, mixed, monkeypatch):
    monkeypatch.setattr("qbt_fast.store.writer.due_for_merging", lambda *_: [])
    index = build(music[::2])
    with ThreadPoolExecutor(1) as here:
        index.add(music[1::2], executor=here)
    assert len(index.snapshot().recording_segments) == 2
    assert search(TUNE, index) == search(TUNE, mixed, among="recordings")
    assert search_many([TUNE], index, top=2, executor=Weighing()) == [search(TUNE, index, top=2)]
    index.remove("6.wav")
    assert ids(search(TUNE, index)) == ["7.wav", "5.wav", "4.wav"]


@pytest.mark.parametrize("options", [{}, {"by": "melody"}, {"where": {"artist": "a1"}}])
def test_an_executor_gives_the_same_lists(mixed, clip, options):
    queries, executor = [TUNE, clip, Taps(TUNE.onsets), "6.wav"], Weighing()
    expected = [search(query, mixed, top=3, **options) for query in queries]
    assert search_many(queries, mixed, top=3, executor=executor, **options) == expected
    assert search_many([clip], mixed, top=3, executor=(executor := Weighing()), **options)
    assert executor.sizes


def test_evaluation_ranks_the_merged_list_and_takes_any_right_answer(mixed):
    truth = [(TUNE, "happy-birthday"), (TUNE, ["6.wav", "7.wav"]), (TUNE, "6.wav")]
    ranks = [1 / outcome.reciprocal_rank for outcome in evaluate(truth, mixed).outcomes]
    assert ranks == pytest.approx([2, 1, 3])
    assert evaluate(truth[:1], mixed, among="melodies").top1 == 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"among": "scores"}, "among must be one of"),
        ({"by": "tune"}, "by must be one of"),
        ({"among": "recordings"}, "holds no recordings"),
        ({"among": "recordings", "method": "dtw"}, "dtw searches melodies, not recordings"),
        ({"by": "melody", "method": "likeness"}, "likeness matches by sound"),
    ],
)
def test_options_that_cannot_be_met_are_named(options, message):
    with pytest.raises(QbtError, match=message):
        search(TUNE, **options)


def test_a_search_tells_once_of_recordings_without_a_melody(music):
    with pytest.MonkeyPatch.context() as patch:
        patch.delitem(extractors.TABLE, "clock")
        index = build(music[:2])
    with pytest.raises(QbtError, match=r"lack a melody.*qbt-fast index"):
        search(TUNE, index)
    with pytest.raises(QbtError, match="melody is not indexed"):
        index.song("5.wav")
    index.add(Song("tune", TUNE.onsets, TUNE.pitches))
    with pytest.warns(QbtWarning, match="left out 2 of the recordings") as caught:
        found = search_many([TUNE] * 4, index)
    assert (len(caught), ids(found[0])) == (1, ["tune"])
    with warnings.catch_warnings(action="error"):
        search(TUNE, index)
        assert ids(search("4.wav", index)) == ["4.wav", "5.wav"]


def test_a_recording_gives_its_melody_as_notes(mixed):
    song = mixed.song("7.wav")
    assert (song.pitches.tolist(), song.metadata["artist"]) == ([64, 65, 66], "a1")
    with pytest.raises(QbtError, match="no melody was found"):
        mixed.song("4.wav")


def test_a_sound_is_decoded_and_classified_once(mixed, music, monkeypatch):
    calls = []

    def counted(name, function):
        return lambda *given, **named: calls.append(name) or function(*given, **named)

    for name in ("stream_audio", "analyse"):
        monkeypatch.setattr(sound, name, counted(name, getattr(sound, name)))
    monkeypatch.setattr("qbt_fast.io.audio.stream_audio", None)
    monkeypatch.setattr(sound, "classify", lambda _: "taps")
    assert search(music[1], mixed)[0].id == "5.wav"
    assert calls == ["stream_audio", "analyse"]


def test_the_command_line_and_the_server_take_the_options(mixed, capsys):
    arguments = ["search", "5.wav", "-i", str(mixed.path), "--by", "melody", "--among", "melodies"]
    assert main([*arguments, "--json"]) == 0
    listed = json.loads(capsys.readouterr().out)["matches"]
    assert {match["kind"] for match in listed} == {"melody"}
    with serving(mixed) as client:
        body = json.dumps({"notes": "C4 D4 E4 F4 G4"})
        reply = client.call("POST", "/api/search", body, among="recordings", passages="true")
        best = reply.json["matches"][0]
        assert (best["id"], best["kind"], best["passage"]["pitches"][0]) == (
            "7.wav",
            "recording",
            64,
        )
        assert client.call("GET", "/api/notes", id="7.wav").json["pitches"] == [64, 65, 66]
        body = json.dumps({"recording": "5.wav"})
        reply = client.call("POST", "/api/search", body, by="melody", passages="true", top=2)
        assert [match["kind"] for match in reply.json["matches"]] == ["recording", "melody"]
