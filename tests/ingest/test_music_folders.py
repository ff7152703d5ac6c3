"""Music folders as people keep them: albums, playlists, recycle bins and files that misbehave."""

import io
import re
import sqlite3
import sys
import unicodedata
from contextlib import closing

import numpy as np
import pytest
import soundfile

from qbt_fast import Clip, Index, QbtError, search
from qbt_fast.cli import main
from qbt_fast.engine.recordings import indexed_clip
from qbt_fast.features import extractors
from qbt_fast.features.audio.describe import SPAN
from qbt_fast.ingest import reading, recordings, workers
from qbt_fast.io.cue_sheets import parse_cue_sheet
from tests.io.recordings import add_track, tone_file
from tests.music import RATE, piece, write
from tests.store.tools import records, write_midi

SHEET = """REM GENRE "Folk"
PERFORMER "Trio"
TITLE "Album"
FILE "C:\\rips\\Album.wav" WAVE
  TRACK 01 AUDIO
    TITLE "First"
    INDEX 01 00:00:00
  TRACK 02 AUDIO
    TITLE "Second"
    PERFORMER "Frère Jacques"
    INDEX 00 00:03:00
    INDEX 01 00:04:15
"""


@pytest.fixture(autouse=True)
def in_this_process(monkeypatch):
    monkeypatch.setattr(workers, "start_pool", lambda count: None)


@pytest.fixture
def album(tmp_path):
    write(tmp_path / "music/album.flac", np.append(piece(1, 4.2), piece(2, 4)))
    (tmp_path / "music/rip.cue").write_bytes(SHEET.replace("\n", "\r\n").encode("cp1252"))
    return tmp_path / "music"


def seconds(index, id):
    return index.snapshot().recording(id)[SPAN][-1, 1]


@pytest.mark.parametrize("source", ["", "rip.cue", "album.flac"])
def test_a_cue_sheet_divides_its_recording(album, source):
    report = (index := Index.build([])).add(album / source)
    assert (report.added, report.skipped, report.warnings) == (2, [], [])
    second = records(index)["album.flac#2"]
    assert (second.title, second.metadata["artist"]) == ("Second", "Frère Jacques")
    assert (second.metadata["album"], second.metadata["cue_start"]) == ("Album", "4.200")
    match = search(Clip.from_audio(piece(2, 4), RATE), index)[0]
    assert (match.id, match.start) == ("album.flac#2", pytest.approx(0, abs=0.3))


def test_the_index_follows_a_cue_sheet_that_changes(album):
    index = Index.build(album)
    moved = album.rename(album.with_name("moved"))
    assert index.add(moved).unchanged == 2
    (moved / "rip.cue").write_text(SHEET + "TRACK 03 AUDIO\nINDEX 01 09:00:00\n", "utf-8")
    ((_, warning),) = index.add(moved).warnings
    assert warning == "track 3 of its cue sheet is left out: it starts after the file's end"
    (moved / "rip.cue").write_text(SHEET.replace("04:15", "00:00"), "utf-8")
    ((_, reason),) = index.add(moved).skipped
    assert (list(index), reason) == (
        ["album.flac"],
        "track 2 does not start after the track before it",
    )


def test_a_cue_sheet_among_the_tags(tmp_path):
    with pytest.importorskip("av").open(str(tmp_path / "a.flac"), "w") as output:
        output.metadata["CUESHEET"] = SHEET
        add_track(output, "flac", piece(1, 8), RATE)()
    assert [each.title for each in records(Index.build(tmp_path)).values()] == ["First", "Second"]


def test_a_track_belongs_to_the_file_in_which_it_starts():
    text = "file a b.wav wave\ntrack 1 audio\nindex 1 0:0:0\nTRACK 02 AUDIO\nINDEX 00 01:00:00\n"
    files = parse_cue_sheet(text + 'FILE "c.wav" WAVE\nINDEX 01 00:00:00\nTRACK 03 MODE1/2352\n')
    assert {name: [t.number for t in own] for name, own in files.items()} == {
        "a b.wav": [1],
        "c.wav": [2],
    }


def test_recycle_bins_are_passed_over_and_leave_an_older_index(tmp_path):
    for name in ("Recycler", "Trash", "bin"):
        write_midi(tmp_path / name / "a.mid")
    index = Index.build(tmp_path)
    for name in ("$RECYCLE.BIN/S-1", "$Recycle.Bin", ".Trash-1000/files", "#recycle", "x/@eaDir"):
        write_midi(tmp_path / name / "a.mid")
    report = index.add(tmp_path)
    assert (report.added, report.unchanged, report.skipped) == (0, 3, [])
    assert index.add(tmp_path / "#recycle").added == 1
    assert index.add(tmp_path).removed == 0


def test_deleted_copies_that_were_indexed_are_dropped(tmp_path, monkeypatch):
    for name in ("a.mid", "#recycle/a.mid"):
        write_midi(tmp_path / name)
    with monkeypatch.context() as patch:
        patch.setattr("qbt_fast.ingest.sources._PASSED_OVER", re.compile(""))
        index = Index.build(tmp_path)
    assert (index.add(tmp_path).removed, list(index)) == (1, ["a.mid"])


def test_a_playlist_is_a_list_of_files(tmp_path):
    write_midi(tmp_path / "a b.mid")
    (tmp_path / "mix.m3u8").write_text("#EXTM3U\na%20b.mid\n")
    assert list(Index.build(tmp_path / "mix.m3u8")) == ["a b.mid"]


def test_every_kind_of_sound_file_in_a_folder_is_indexed(tmp_path):
    names = {"a.3gp": "3gp", "b.m4b": "m4a", "c.wv": "wv", "d.MKV": "mkv", "e.mp3": "aac"}
    for name, format in names.items():
        (tmp_path / name).write_bytes(tone_file(format, seconds=3))
    assert list(Index.build(tmp_path)) == list(names)


def test_an_unknown_file_is_not_blamed_for_not_being_midi(tmp_path):
    (tmp_path / "cover.jpg").write_bytes(np.random.default_rng(0).bytes(50_000))
    with pytest.raises(QbtError, match="neither a song file nor sound in a known format"):
        Index.build(tmp_path / "cover.jpg")


@pytest.mark.parametrize(("name", "cause"), [("a.txt", "limit of 128 MB"), ("a.log", "neither")])
def test_a_huge_text_file_is_refused_unread(tmp_path, monkeypatch, name, cause):
    with (tmp_path / name).open("wb") as file:
        file.write(b"a.mid\n" * 20_000)
        file.truncate(3 * 2**30)
    monkeypatch.delattr(reading, "digest_of")
    with pytest.raises(QbtError, match=cause):
        Index.build(tmp_path / name)


def test_a_recording_is_found_however_its_accents_are_spelt(tmp_path):
    write(tmp_path / "é" / unicodedata.normalize("NFD", "café.wav"), piece(1, 3))
    index = Index.build(tmp_path)
    assert "é/café.wav" in index
    assert len(search(indexed_clip("é/café.wav", index), index)) == 1


def test_one_line_says_how_many_files_wait_for_an_extra(tmp_path, monkeypatch, capsys):
    flac = bytearray(tone_file("flac"))
    flac[len(flac) // 2 : len(flac) // 2 + 99] = bytes(99)
    (music := tmp_path / "music").mkdir()
    for name, content in {
        "a.m4a": tone_file("m4a"),
        "b.mp3": tone_file("aac"),
        "c.flac": flac,
    }.items():
        (music / name).write_bytes(content)
    arguments = ["index", str(music), "-o", str(tmp_path / "my.qbt")]
    with monkeypatch.context() as patch:
        patch.setitem(sys.modules, "av", None)
        assert main(arguments) == 0
    warning, last = capsys.readouterr().err.splitlines()
    assert "c.flac: 4." in warning
    assert last.endswith('3 files wait for the extra av: pip install "qbt_fast[av]"')
    assert main(arguments) == 0
    assert seconds(Index.open(tmp_path / "my.qbt"), "c.flac") == pytest.approx(8, abs=0.1)


def test_progress_is_in_hours_of_music(tmp_path, monkeypatch):
    class Terminal(io.StringIO):
        def isatty(self):
            return True

    index = Index.build(write(tmp_path / "old.flac", piece(1, 3)))
    soundfile.write(tmp_path / "new.flac", np.append(piece(1, 3), np.zeros(RATE * 69)), RATE)
    monkeypatch.setattr(sys, "stderr", Terminal())
    index.add(tmp_path, progress=True)
    assert "0.02 of 0.02 hours of music, 00:00 left, 2 of 2 files" in sys.stderr.getvalue()


def test_only_the_cut_recordings_of_an_old_index_are_analysed_again(tmp_path, monkeypatch):
    (music := tmp_path / "music").mkdir()
    (music / "cut.mp3").write_bytes(2 * tone_file("mp3", seconds=4))
    write(music / "whole.flac", np.append(piece(1, 4), np.zeros(3 * RATE)))
    cut_short = recordings.stream_audio

    def as_before(path, *arguments, **options):
        first = io.BytesIO(tone_file("mp3", seconds=4)) if path.suffix == ".mp3" else path
        return cut_short(first, *arguments, **options)

    with monkeypatch.context() as patch:
        patch.setattr(recordings, "stream_audio", as_before)
        Index.build(music, tmp_path / "my.qbt").close()
    with closing(sqlite3.connect(tmp_path / "my.qbt/catalogue.sqlite")) as catalogue, catalogue:
        catalogue.execute("UPDATE sources SET reader = replace(reader, 'whole ', '')")
    index, started = Index.open(tmp_path / "my.qbt"), []
    monkeypatch.setattr(
        recordings,
        "Extraction",
        lambda names: started.append(names) or extractors.Extraction(names),
    )
    assert seconds(index, "cut.mp3") == pytest.approx(4, abs=0.1)
    index.add(music)
    assert [seconds(index, id) for id in index] == pytest.approx([8, 4], abs=0.1)
    assert (started, index.add(music).unchanged) == ([[], list(extractors.TABLE), []], 2)


def test_ids_with_spaces_and_escapes_stay_apart_in_mirex_format(tmp_path, capsys):
    for name in ("a b.mid", "a%20b.mid", "100%.mid"):
        write_midi(tmp_path / "songs" / name)
    main(["search", "--notes", "C D E F G", "-i", str(tmp_path / "songs"), "--format", "mirex"])
    ids = capsys.readouterr().out.partition(": ")[2].split()
    assert sorted(ids) == ["100%.mid", "a%20b.mid", "a%2520b.mid"]
