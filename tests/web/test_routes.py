import io
import json
import shutil

import numpy as np
import pytest
import soundfile

from qbt_fast import Index, Likeness, Notes, methods, search
from qbt_fast.model.results import as_json
from tests.web.material import BIRTHDAY, EXAMPLE, HOSTILE, ODD_ID, ODD_ONSETS, twinkle_hum
from tests.web.serving import serving


def as_sent(matches):
    return json.loads(json.dumps([as_json(match) for match in matches]))


def test_a_search_gives_what_the_library_gives(client, index):
    reply = client.search({"taps": BIRTHDAY}, top=3, method="jang-dtw", where="title=the").json
    direct = search(BIRTHDAY, index, top=3, method="jang-dtw", where={"title": "the"})
    assert len(direct) == 3
    assert reply["matches"] == as_sent(direct)
    assert reply["advice"] == direct.advice
    assert reply["query"] == {"kind": "taps", "taps": BIRTHDAY}


def test_typed_and_timed_notes(client, index):
    text = "G4:3/4 G4:1/4 A4 G4 C5 B4:2"
    typed = client.search({"notes": text}).json
    assert typed["matches"] == as_sent(search(Notes.from_text(text), index))
    assert client.search(typed["query"]).json["matches"] == typed["matches"]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be"])
def test_json_and_lists_in_other_encodings(client, encoding):
    clean = client.search({"taps": BIRTHDAY}).json
    for text in (json.dumps({"taps": BIRTHDAY}, indent=1), "\r\n".join(map(str, BIRTHDAY))):
        assert client.search(text.encode(encoding)).json == clean


def test_a_file_is_known_by_its_content(client):
    reply = client.search(EXAMPLE.read_bytes(), name="../../memo.txt").json
    assert (reply["query"]["kind"], reply["matches"][0]["id"]) == ("taps", "happy-birthday")


@pytest.mark.parametrize("rate", [44_100, 48_000])
def test_raw_samples_are_heard_at_their_own_rate(client, rate):
    reply = client.search(twinkle_hum(rate).tobytes(), rate=rate).json
    assert (reply["query"]["kind"], reply["matches"][0]["id"]) == ("hum", "twinkle-twinkle")
    assert np.median(reply["query"]["pitch"][5:20]) == pytest.approx(57, abs=0.2)
    assert client.search(reply["query"]).json["matches"][0]["id"] == "twinkle-twinkle"


def test_a_passage_holds_the_matched_notes(client, index):
    reply = client.search({"taps": BIRTHDAY[:12]}, passages="true", among="melodies")
    match = reply.json["matches"][0]
    passage, song = match["passage"], index.song(match["id"])
    assert passage["start"] < match["start"] < match["end"] < passage["end"]
    assert {round(time, 3) for _, time in match["alignment"]} <= set(passage["onsets"])
    assert len(passage["onsets"]) < len(song.onsets)


def test_a_few_taps_prefer_their_melody_to_unrelated_recordings(client):
    assert client.search({"taps": BIRTHDAY[:12]}).json["matches"][0]["id"] == "happy-birthday"


def test_odd_texts_come_back_unchanged_and_an_id_can_be_sent_again(client):
    match = client.search({"taps": ODD_ONSETS}).json["matches"][0]
    assert (match["id"], match["title"]) == (ODD_ID, HOSTILE)
    assert client.get("/api/notes", id=ODD_ID).json["onsets"] == pytest.approx(ODD_ONSETS)


def test_songs_are_listed_in_pages_and_filtered(client):
    info = client.get("/api/info").json
    pages = [client.get("/api/songs", start=start, count=40).json for start in (0, 40, 80)]
    ids = [song["id"] for page in pages for song in page["songs"]]
    assert len(set(ids)) == len(ids) == pages[0]["total"] == info["melodies"]
    assert client.get("/api/songs", kind="recording").json["total"] == info["recordings"] == 3
    assert client.get("/api/songs", where="title=twink").json["total"] == 0
    assert client.get("/api/songs", where="title=twink", prefix=1).json["total"] == 1


def test_more_like_a_recording_leaves_it_out(client):
    matches = client.search({"recording": "first.wav"}, top=2, passages=1).json["matches"]
    assert {match["id"] for match in matches} == {"second.flac", "third.aiff"}


def test_a_search_by_a_recording_can_lean(client, index):
    reply = client.search({"recording": "first.wav"}, lean="rhythm").json
    direct = search("first.wav", index, method=Likeness(lean="rhythm"))
    assert reply["matches"] == as_sent(direct[1:]) != as_sent(search("first.wav", index)[1:])


def test_a_recording_is_sent_whole_in_ranges_or_as_an_excerpt(client, recordings):
    content = (recordings / "second.flac").read_bytes()
    whole = client.get("/api/audio", id="second.flac")
    assert (whole.body, whole.headers["content-type"]) == (content, "audio/flac")
    part = client.get("/api/audio", id="second.flac", headers={"Range": "bytes=10-19"})
    assert (part.status, part.body) == (206, content[10:20])
    excerpt = client.get("/api/audio", id="third.aiff", start=2).body
    assert soundfile.info(io.BytesIO(excerpt)).duration == pytest.approx(4.4, abs=0.01)


def test_only_indexed_sound_is_served(recordings, tmp_path):
    for name in ("kept.wav", "swapped.wav", "gone.wav", "removed.wav"):
        shutil.copy(recordings / "first.wav", tmp_path / name)
    index = Index.build(tmp_path)
    shutil.copy(recordings / "first.wav", tmp_path / "unindexed.wav")
    (tmp_path / "swapped.wav").write_text("private words")
    (tmp_path / "gone.wav").unlink()
    with serving(index) as client:
        index.remove("removed.wav")
        assert client.get("/api/audio", id="kept.wav").status == 200
        for id in ("swapped.wav", "gone.wav", "removed.wav", "unindexed.wav", "./kept.wav"):
            reply = client.get("/api/audio", id=id)
            assert reply.status == 404
            assert tmp_path.name.encode() not in reply.body
        assert client.get("/api/audio", id=tmp_path / "kept.wav").status == 404
        assert client.get("/static/../app.py").status == 404
        assert client.search({"recording": str(tmp_path / "kept.wav")}).status == 400


@pytest.mark.parametrize(
    ("body", "parameters", "message"),
    [
        (b"", {}, "the body: is empty"),
        (b"\0\1\2\3" * 50, {"name": "memo.xyz"}, "memo.xyz: "),
        (b'{"taps": [0, 1', {}, "not valid JSON"),
        pytest.param(b'{"taps":' + b"[" * 100_000, {}, "not valid JSON", id="nested"),
        (b'{"taps": [0, 1, NaN, 3]}', {}, "times"),
        pytest.param(b'{"taps": [0, 1, 2, 1' + b"0" * 400 + b"]}", {}, "times", id="huge"),
        ({"taps": [0, 1]}, {}, "too few taps"),
        ({"taps": [0, 1, None, {}]}, {}, "times"),
        ({"taps": str(EXAMPLE)}, {}, "taps must be a list"),
        ({"taps": list(range(5001))}, {}, "limit of 5,000"),
        ({"tap": BIRTHDAY}, {}, "must have the fields"),
        ({"pitch": [60], "hop": "x"}, {}, "hop must be"),
        ({"notes": 5}, {}, "must be text"),
        ({"recording": ["first.wav"]}, {}, "no recording"),
        ({"recording": "happy-birthday"}, {}, "no recording"),
        ({"recording": "first.wav"}, {"lean": "left"}, "lean must be one of"),
        ({"recording": "first.wav"}, {"lean": "rhythm", "method": "quebex"}, "not of quebex"),
        (b"12345", {"rate": 8000}, "32-bit floats"),
        pytest.param(bytes(40_000), {"rate": 8000}, "silence", id="silence"),
        pytest.param(b"\xff" * 40_000, {"rate": 8000}, "NaN", id="nan"),
        (b"1234", {"rate": "inf"}, "rate must be a number"),
        ({"taps": BIRTHDAY}, {"top": 101}, "from 1 to 100"),
        ({"taps": BIRTHDAY}, {"top": 1.5}, "whole number"),
        ({"taps": BIRTHDAY}, {"method": "magic"}, "method must be"),
        ({"taps": BIRTHDAY}, {"kind": "magic"}, "kind must be"),
        ({"taps": BIRTHDAY}, {"where": "bridge"}, "KEY=TEXT"),
        ({"taps": BIRTHDAY}, {"passages": "maybe"}, "true or false"),
        ({"taps": BIRTHDAY}, {"limit": 3}, "unknown parameter 'limit'"),
    ],
)
def test_bad_input_is_explained(client, body, parameters, message):
    reply = client.search(body, **parameters)
    assert reply.status == 400
    assert message in reply.json["error"]


def test_other_failures_are_json_too(client):
    replies = [
        client.get("/api/notes"),
        client.get("/api/notes", id="nothing"),
        client.get("/api/audio", id="happy-birthday"),
        client.get("/api/search"),
        client.search(b"--x", headers={"Content-Type": "multipart/form-data; boundary=x"}),
    ]
    assert [reply.status for reply in replies] == [400, 404, 404, 405, 415]
    assert all(reply.json["error"] for reply in replies)


@pytest.mark.parametrize("method", methods.names("taps", of="notes"))
def test_a_method_is_chosen_by_name(client, index, method):
    found = client.search({"taps": BIRTHDAY}, method=method).json["matches"]
    expected = search(BIRTHDAY, index, method=method)
    assert [(each["id"], each["score"]) for each in found] == [(m.id, m.score) for m in expected]
