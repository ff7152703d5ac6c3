import os
import struct
from collections import Counter
from io import BytesIO

import mido
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from qbt_fast import Index, QbtError, QbtWarning, limits
from qbt_fast.ingest.tunes import is_song_file, read_tunes
from qbt_fast.io.midi import parse_midi
from research.midi_files import BEAT, END, chunk, event, melody, meta, played, smf, tempo, track
from research.midi_oracle import onsets_by_mido, worst_onset_error
from tests.fuzz_midi import check, mutated, seeds

pytestmark = pytest.mark.filterwarnings("error")

SCALE = [60, 62, 64, 65, 67, 69, 71, 72]
EVEN = np.arange(8) / 2
CLEAN = smf(track(melody(SCALE)))


def tune_in(content, warn=None):
    (tune,) = read_tunes("song.mid", content=content, warn=warn)
    return tune


def line_in(content):
    (line,) = tune_in(content).lines
    return line


def interrupted_by(interruption):
    return smf(track(melody(SCALE[:4]), interruption, melody(SCALE[4:])))


def running_status(interruption):
    notes = [event(0, pitch, 80) + event(BEAT, pitch, 0) + interruption for pitch in SCALE]
    return smf(track(event(0, 0x90, 1, 0), *notes))


def riff(content):
    body = b"RMID" + b"data" + struct.pack("<I", len(content)) + content + b"\0LIST\4\0\0\0INFO"
    return b"RIFF" + struct.pack("<I", len(body)) + body


HARMLESS = {
    "clean": CLEAN,
    "velocity 0 and running status": running_status(b""),
    "running status across meta events": running_status(meta(6, b"mark")),
    "running status across sysex": running_status(event(0, 0xF0, 2, 0x7E, 0xF7)),
    "impossible key signature": interrupted_by(meta(0x59, b"\x0b\xe3")),
    "impossible SMPTE offset": interrupted_by(meta(0x54, b"\xff" * 5)),
    "tempo of zero": interrupted_by(meta(0x51, bytes(3))),
    "short tempo": interrupted_by(meta(0x51, b"\x01")),
    "data byte over 127": interrupted_by(event(0, 0xB0, 7, 240)),
    "unknown status bytes": interrupted_by(event(0, 0xF4) + event(0, 0xFD) + event(0, 0xF2, 1, 2)),
    "unknown chunk": smf(chunk(b"XFIH", b"MTrk is mentioned"), track(melody(SCALE)), count=1),
    "too few tracks declared": smf(track(), track(melody(SCALE)), count=1),
    "too many tracks declared": smf(track(melody(SCALE)), count=9),
    "unknown format": smf(track(melody(SCALE)), format=0x7401),
    "long header": chunk(b"MThd", CLEAN[8:14] + bytes(4)) + CLEAN[14:],
    "RIFF": riff(CLEAN),
    "text-mode transfer": interrupted_by(event(0, 0xB0, 10, 64)).replace(b"\n", b"\r\n"),
}


@pytest.mark.parametrize("content", HARMLESS.values(), ids=HARMLESS)
def test_oddities_change_nothing(content):
    line = line_in(content)
    assert line.pitches.tolist() == SCALE
    assert line.onsets == pytest.approx(EVEN)
    assert line.durations == pytest.approx(np.full(8, 0.5))


DAMAGED = {
    "truncated": (CLEAN[:-26], 6, "cut short"),
    "no end of track": (smf(chunk(b"MTrk", melody(SCALE))), 8, "no end marker"),
    "bytes before": (bytes(128) + CLEAN, 8, "belong to no track"),
    "bytes after": (CLEAN + melody([90] * 4), 8, "belong to no track"),
    "an older file after": (CLEAN + b"\x90\x40" + track(melody([90] * 8)), 8, "no track"),
    "length too small": (smf(chunk(b"MTrk", melody(SCALE) + END, 20)), 8, "length is wrong"),
    "length of 4 GB": (smf(chunk(b"MTrk", END, 2**32 - 1), track(melody(SCALE))), 8, "is wrong"),
    "text of 256 MB": (interrupted_by(b"\0\xff\1\xff\xff\xff\x7f"), 4, "unreadable events"),
    "noise that lasts days": (interrupted_by(event(2**28 - 1, 0xC0, 1))[:-9], 4, "cut short"),
}


@pytest.mark.parametrize(("content", "notes", "cause"), DAMAGED.values(), ids=DAMAGED)
def test_damage_gives_the_notes_and_a_warning(content, notes, cause):
    with pytest.warns(QbtWarning, match=rf"song\.mid: .*{cause}.*; {notes} notes"):
        line = line_in(content)
    assert line.pitches.tolist() == SCALE[:notes]
    assert line.onsets == pytest.approx(EVEN[:notes])


def test_a_tempo_change_in_any_track_applies_to_all():
    content = smf(track(melody(SCALE[:5])), track(tempo(240, 3 * BEAT)), track(tempo(60, BEAT)))
    assert line_in(content).onsets == pytest.approx([0, 0.5, 1.5, 2.5, 2.75])


@pytest.mark.parametrize(("code", "frames"), [(24, 24), (25, 25), (29, 30 / 1.001), (30, 30)])
def test_smpte_ticks_are_real_time(code, frames):
    content = smf(track(tempo(33), melody(SCALE)), division=(256 - code) << 8 | 40)
    assert line_in(content).onsets == pytest.approx(np.arange(8) * BEAT / (frames * 40))


def test_format_0_is_split_by_channel():
    notes = [(k * BEAT, BEAT, pitch, 3) for k, pitch in enumerate(SCALE)]
    notes += [(k * BEAT, BEAT, 36 + k % 2 * 7, 0) for k in range(8)]
    first, second = tune_in(smf(track(played(notes)), format=0)).lines
    assert (first.name, first.pitches.tolist()) == ("track 1, channel 4", SCALE)
    assert second.pitches.tolist() == [36, 43] * 4


@pytest.mark.parametrize("joined", [False, True])
def test_sequences_keep_their_own_tempo(joined):
    tracks = track(tempo(60), melody(SCALE)), track(melody(SCALE[::-1]))
    content = b"".join(map(smf, tracks)) if joined else smf(*tracks, format=2)
    slow, fast = tune_in(content).lines
    assert slow.onsets == pytest.approx(2 * EVEN)
    assert fast.onsets == pytest.approx(EVEN)


@pytest.mark.parametrize(
    ("channel", "setup"),
    [
        (9, b""),
        (2, event(0, 0xB2, 0, 120)),
        (10, event(0, 0xF0, 10, 0x41, 0x10, 0x42, 0x12, 0x40, 0x1A, 0x15, 2, 0x0F, 0xF7)),
        (4, event(0, 0xF0, 8, 0x43, 0x10, 0x4C, 0, 0, 0x7E, 0, 0xF7) + event(0, 0xB4, 0, 127)),
    ],
    ids=["GM", "GM2", "GS", "XG"],
)
def test_drums_are_never_the_melody(channel, setup):
    drums = track(meta(3, b"Melody"), melody(SCALE * 4, channel))
    assert line_in(smf(track(setup), drums, track(melody([30, 30])))).pitches.tolist() == [30, 30]


def sysex(text, delay=0):
    body = bytes.fromhex(text + "f7")
    return event(delay, 0xF0, len(body), *body)


XG_ON, GS_MELODIC, GS_DRUMS = "43104c00007e00", "4110421240101500 1b", "4110421240101501 1a"
SETUPS = {
    "GS takes channel 10 back": (9, sysex(GS_MELODIC), False),
    "GS, and restores it at the end": (9, sysex(GS_MELODIC) + sysex(GS_DRUMS, 99 * BEAT), False),
    "GS, but thinks again": (9, sysex(GS_MELODIC) + sysex(GS_DRUMS), True),
    "GM2's melodic bank": (9, event(0, 0xB9, 0, 121), False),
    "XG's normal mode": (9, sysex("43104c08090700"), False),
    "bank 0 on channel 10": (9, event(0, 0xB9, 0, 0), True),
    "XG's drum mode": (10, sysex("43104c080a0702"), True),
    "XG's effect kits": (3, sysex(XG_ON) + event(0, 0xB3, 0, 126), True),
    "XG's bank by its own message": (3, sysex("43104c0803017f"), True),
    "bank 127 without XG": (3, event(0, 0xB3, 0, 127), False),
}


@pytest.mark.parametrize(("channel", "setup", "drums"), SETUPS.values(), ids=SETUPS)
@pytest.mark.parametrize("step", [1, -1], ids=["set up first", "set up last"])
def test_messages_decide_which_channels_are_drums(channel, setup, drums, step):
    tracks = [track(setup), track(melody(SCALE, channel))][::step]
    assert np.isnan(line_in(smf(*tracks)).pitches).all() == drums


def test_drums_alone_give_their_rhythm():
    beat, cymbal = track(melody([36, 38] * 4, 9)), track(melody([42] * 16, 9, BEAT // 2))
    whole, tapped = tune_in(smf(beat, cymbal)).lines
    assert whole.onsets == pytest.approx(np.arange(16) / 4)
    assert tapped.onsets == pytest.approx(EVEN)
    assert np.isnan(whole.pitches).all()


@pytest.mark.parametrize("name", ["a.rmi", "a.kar", "A.MID", "a.midi", "ü 歌.mid"])
def test_usual_names_are_tried(name):
    assert is_song_file(name)
    assert not is_song_file(name + ".txt")
    assert not is_song_file(name[-3:])


@pytest.mark.parametrize("name", ["plain", "wrong.abc", "Frère 歌.MID"])
def test_a_named_file_is_known_by_content(tmp_path, name):
    (tmp_path / name).write_bytes(CLEAN)
    (tune,) = read_tunes(tmp_path / name)
    assert tune.lines[0].pitches.tolist() == SCALE
    assert tune.title == name.partition(".")[0]


def test_a_folder_lists_what_it_skips(tmp_path):
    files = {"good.mid": CLEAN, "empty.mid": b"", "page.mid": b"<html>", "quiet.mid": smf(track())}
    for name, content in files.items():
        (tmp_path / name).write_bytes(content)
    index = Index.build([])
    skipped = str(index.add(tmp_path).skipped)
    assert (len(index), "good.mid" in index) == (1, True)
    for cause in ("is empty", "not a MIDI file", "holds no notes"):
        assert cause in skipped


def test_bad_sources_are_named(tmp_path):
    (tmp_path / "._a.mid").write_bytes(b"\0\5\x16\7" + bytes(80))
    (tmp_path / "folder.mid").mkdir()
    for name, cause in {"._a.mid": "macOS", "folder.mid": "folder", "gone.mid": "no such"}.items():
        with pytest.raises(QbtError, match=f"{name}: .*{cause}"):
            read_tunes(tmp_path / name)


def test_a_file_over_the_size_limit_is_refused(tmp_path):
    path = tmp_path / "huge.mid"
    path.write_bytes(CLEAN)
    os.truncate(path, limits.MAX_SONG_BYTES + 1)
    with pytest.raises(QbtError, match=r"huge\.mid: .*64 MB"):
        read_tunes(path)


def test_a_song_may_last_a_day_and_no_longer():
    def ending_at(hours):
        return interrupted_by(event(int(hours * 7200 * BEAT), 0xC0, 1))

    assert line_in(ending_at(23.9)).onsets[-1] == pytest.approx(23.9 * 3600 + 3.5)
    with pytest.raises(QbtError, match="24 hours"):
        tune_in(ending_at(24.1))


def test_mido_objects_are_read_even_if_mido_would_not_save_them():
    midi = mido.MidiFile(
        file=BytesIO(smf(track(), track(event(BEAT, 0xF8), melody(SCALE)), format=0))
    )
    midi.tracks[0].name = "茉莉花"
    (tune,) = read_tunes(midi)
    assert tune.title == "茉莉花"
    assert tune.lines[0].onsets == pytest.approx(EVEN + 0.5)
    midi.tracks[1][1].time = -1
    with pytest.raises(QbtError, match="not valid MIDI"):
        read_tunes(midi)


delays = st.sampled_from([0, 1, 127, 128, 20_000])
events = st.one_of(
    st.builds(event, delays, st.integers(0x80, 0xBF), st.integers(58, 62), st.integers(0, 2)),
    st.builds(event, delays, st.integers(0xC0, 0xDF), st.integers(0, 127)),
    st.builds(tempo, st.integers(20, 400), delays),
    st.builds(meta, st.integers(1, 7), st.binary(max_size=5), delays),
)


@given(st.lists(st.lists(events, max_size=20), max_size=3), st.integers(24, 960))
def test_onsets_agree_with_mido(tracks, division):
    content = smf(*(track(*each) for each in tracks), track(melody([60])), division=division)
    expected = onsets_by_mido(mido.MidiFile(file=BytesIO(content)))
    assert np.sort(parse_midi(content, pytest.fail).onsets) == pytest.approx(expected)


def naive_notes(messages):
    """Channel, onset, end and pitch in ticks. Of one pitch, a note ends the one before it."""
    notes, held, now = [], Counter(), 0
    for message in messages:
        now += message.time
        if message.type in ("note_on", "note_off"):
            key = message.channel, message.note
            same = [note for note in notes if (note[0], note[3]) == key]
            if message.type == "note_on" and message.velocity:
                if held[key] and same[-1][2] == np.inf:
                    same[-1][2] = now
                notes.append([message.channel, now, np.inf, message.note])
                held[key] += 1
            elif held[key]:
                same[-1][2] = now
                held[key] -= 1
    return sorted(notes, key=lambda note: note[0])


statuses = st.sampled_from([0x80, 0x81, 0x90, 0x91])
keystrokes = st.builds(event, delays, statuses, st.integers(60, 61), st.integers(0, 2))


@given(st.lists(keystrokes, min_size=10, max_size=40))
def test_notes_match_their_naive_twin(strokes):
    content = smf(track(event(0, 0x90, 60, 80), *strokes))
    piece = parse_midi(content, pytest.fail)
    channels = np.repeat(piece.parts["channel"], piece.parts["stop"] - piece.parts["first"])
    found = np.transpose([channels, piece.onsets * 2 * BEAT, piece.ends * 2 * BEAT, piece.pitches])
    np.testing.assert_allclose(found, naive_notes(mido.MidiFile(file=BytesIO(content)).tracks[0]))


@settings(max_examples=40)
@given(st.integers(0, 2**32))
def test_mutated_files_give_sound_lines_or_a_clear_error(seed):
    random, originals = np.random.default_rng(seed), seeds()
    assert sum(check(mutated(originals, random)) for _ in range(30)) > 0


@pytest.mark.parametrize("name", ["dwm_NotEnoughBytes_pbride.mid", "midly_Clementi.mid"])
def test_real_files_agree_with_mido(data, name):
    assert worst_onset_error(data / "midi-format" / name) < 1e-6


def test_single_melodies_come_through_note_for_note(data):
    for path in sorted((data / "hum-jang" / "songs").iterdir()):
        (line,) = read_tunes(path)[0].lines
        assert line.onsets == pytest.approx(onsets_by_mido(mido.MidiFile(path))), path.name
