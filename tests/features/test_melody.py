import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from qbt_fast import Index, Song, search
from qbt_fast.features.melody import WEIGHTS, line_features
from qbt_fast.features.voices import top_lines
from qbt_fast.ingest.bundled import bundled_songs
from qbt_fast.ingest.tunes import read_tunes, tune_of
from qbt_fast.io.midi import parse_midi
from research.midi_files import BEAT, event, melody, meta, played, smf, track

SONGS = bundled_songs()
TICKS = 2 * BEAT  # In a second.


def lines_in(*tracks):
    return read_tunes("song.mid", content=smf(*tracks))[0].lines


def line_of(notes):
    (line,) = lines_in(track(played([(*note, 0) for note in notes])))
    return (line.onsets * TICKS).round().tolist(), line.pitches.tolist()


def voice(song, shift=0, channel=0):
    ticks = (np.array([song.onsets, song.durations]) * TICKS).astype(int).T.tolist()
    notes = zip(ticks, song.pitches.astype(int).tolist(), strict=True)
    return played([(start, length - 1, pitch + shift, channel) for (start, length), pitch in notes])


HEARD = {
    "chord": ([(0, 400, 60), (0, 400, 67), (0, 400, 64), (480, 400, 62)], [0, 480], [67, 62]),
    "ragged chord": ([(0, 400, 60), (9, 400, 67), (30, 400, 64)], [0], [67]),
    "doubled note": ([(0, 400, 60), (3, 400, 60), (480, 400, 60)], [0, 480], [60, 60]),
    "one pitch overlapping": ([(0, 600, 60), (480, 600, 60)], [0, 480], [60, 60]),
    "legato leap down": ([(0, 540, 72), (480, 540, 60)], [0, 480], [72, 60]),
    "never released": ([(0, 0, 72), (480, 0, 60), (960, 0, 55)], [0, 480, 960], [72, 60, 55]),
    "fast run": ([(0, 25, 60), (30, 25, 62), (60, 25, 64)], [0, 30, 60], [60, 62, 64]),
    "click above a note": ([(0, 1, 90), (0, 400, 60)], [0], [60]),
    "lower voice": ([(0, 960, 72), (480, 400, 55), (960, 400, 71)], [0, 960], [72, 71]),
    "lower voice in a rest": (
        [(0, 470, 72), (240, 200, 48), (480, 200, 55), (720, 400, 71)],
        [0, 720],
        [72, 71],
    ),
    "leap in a lone voice": (
        [(0, 200, 72), (240, 200, 55), (480, 9, 72)],
        [0, 240, 480],
        [72, 55, 72],
    ),
}


@pytest.mark.parametrize(("notes", "onsets", "pitches"), HEARD.values(), ids=HEARD)
def test_one_onset_for_each_event_heard(notes, onsets, pitches):
    assert line_of(notes) == (onsets, pitches)


def test_notes_end_by_the_next_onset():
    (line,) = lines_in(track(played([(0, 600, 60, 0), (480, 240, 60, 0), (960, 0, 62, 0)])))
    assert line.durations == pytest.approx([0.5, 0.25, 0.5])


def naive_top_line(notes):
    """The rules of docs/methods/melody.md, on (onset, end, pitch) in order of onset."""
    chords = []
    for note in notes:
        delay = note[0] - chords[-1][0][0] if chords else 1
        if delay < 0.012 or (delay < 0.05 and chords[-1][-1][1] - note[0] > 0.012):
            chords[-1].append(note)
        else:
            chords.append([note])
    line = []
    for chord in chords:
        _, end, pitch = max(chord, key=lambda n: (n[1] - n[0] >= 0.012, n[2], n[1]))
        onset = chord[0][0]
        cover = max(0.1, min(end - onset, 0.5) / 2)
        if not (line and line[-1][2] - pitch >= 4 and line[-1][1] - onset > cover):
            line.append((onset, end, pitch))
    if len(chords) - len(line) > 0.1 * len(line):
        for note in list(line):
            above = [n[0] - note[0] for n in line if n[2] - note[2] >= 8]
            if any(-1 <= gap < 0 for gap in above) and any(0 < gap <= 1 for gap in above):
                line.remove(note)
    return [(onset, pitch) for onset, _, pitch in line]


gaps = st.sampled_from([0, 1 / 128, 1 / 32, 1 / 8, 1 / 2, 2])


@given(st.lists(st.tuples(gaps, gaps, st.integers(50, 75)), min_size=1, max_size=60))
def test_top_line_matches_its_naive_twin(steps):
    waits, durations, pitches = np.array(steps).T
    onsets = np.cumsum(waits)
    (line,) = tune_of(Song("song", onsets, pitches, durations)).lines
    expected = naive_top_line(list(zip(onsets, onsets + durations, pitches, strict=True)))
    assert list(zip(line.onsets, line.pitches, strict=True)) == expected


def naive_traits(piece, voices):
    lines = [voices.line(k) for k in range(len(piece.parts))]
    first = min(line.onsets[0] for line in lines)
    seconds = max(line.onsets[-1] for line in lines) - first + 1
    rolls = np.zeros((len(lines), int(4 * (first + seconds)) + 40))
    for roll, line in zip(rolls, lines, strict=True):
        for onset, pitch, duration in zip(line.onsets, line.pitches, line.durations, strict=True):
            cell = 4 * onset + 0.6
            roll[int(cell) :] = 0
            roll[int(cell) : int(cell + np.clip(4.0 * float(duration), 1, 31))] = pitch
    for line, roll, part in zip(lines, rolls, piece.parts, strict=True):
        count, pitches, gaps = len(line.onsets), line.pitches.astype(float), np.diff(line.onsets)
        moves, sung = (
            np.abs(np.diff(pitches)),
            np.abs(line.onsets[:, None] - piece.syllables) <= 0.06,
        )
        yield {
            "single": count / (part["stop"] - part["first"]),
            "on top": ((roll > 0) & (roll == rolls.max(0))).sum() / (rolls.any(0).sum() + 1),
            "presence": (gaps.clip(max=2).sum() / seconds - 0.65) ** 2,
            "sounding": line.durations[:-1].sum() / seconds,
            "few": max(np.log(250 / count), 0),
            "late": min(line.onsets[0] - first, 5) / 5,
            "register": abs(pitches.mean() - 68) / 12,
            "spread": abs(np.log((pitches.std() + 0.5) / 4.5)),
            "steps": np.sqrt(np.isin(moves, [1, 2]).sum() / (count + 3)),
            "leaps": (moves > 4).sum() / (count + 3),
            "syllabic": ((gaps > 0.15) & (gaps < 0.7)).sum() / (count + 3),
            "even": (np.abs(np.diff(np.log(gaps))) < np.log(1.16)).sum() / (count + 3),
            "loud": np.log(80 * (part["volume"] + 5)),
            "panned": abs(part["pan"] - 64) / 64,
            "singing": float(part["program"] in (22, 52, 53, 54, *range(64, 88))),
            "lyrics": 2 * sung.any(axis=0).sum() / (count + len(piece.syllables)),
        }


random_notes = st.tuples(st.integers(0, 60), st.integers(1, 2000), st.integers(40, 80))
random_parts = st.tuples(st.lists(random_notes, min_size=1, max_size=25), st.integers(0, 127))


@given(st.lists(random_parts, min_size=1, max_size=4))
def test_traits_match_their_naive_twin(parts):
    tracks = [
        track(
            event(0, 0xC0 | k, setting) + event(0, 0xB0 | k, 10, setting),
            played([(120 * step, length, pitch, k) for step, length, pitch in notes]),
        )
        for k, (notes, setting) in enumerate(parts)
    ]
    piece = parse_midi(smf(*tracks, track(meta(5, b"la ", 360) * 16)), pytest.fail)
    voices = top_lines(piece)
    found = line_features(piece, voices, list(range(len(parts))))
    for row, expected in zip(found, naive_traits(piece, voices), strict=True):
        assert dict(zip(WEIGHTS, row, strict=True)) == pytest.approx(expected, abs=1e-5)


def test_every_bundled_tune_is_picked_out_of_a_band():
    for song in SONGS:
        beats = range(int(song.onsets[-1] * 2) + 1)
        bass = played([(k * BEAT, BEAT - 1, 36 + k % 2 * 7, 1) for k in beats])
        chords = played(
            [(k * BEAT, BEAT - 1, p + k // 4 % 2 * 5, 2) for k in beats for p in (60, 64, 67)]
        )
        arpeggio = melody([72, 76, 79, 84] * len(beats), 3, BEAT // 4)
        lines = lines_in(track(bass), track(chords), track(arpeggio), track(voice(song)))
        assert lines[0].name == "track 4, channel 1", song.id
        assert np.array_equal(lines[0].pitches, song.pitches)


def test_names_and_lyrics_settle_a_close_call():
    songs = [song for song in SONGS if song.id in ("auld-lang-syne", "home-on-the-range")]
    for chosen, other in (songs, songs[::-1]):
        named = track(meta(3, b"Lead Vocal"), voice(chosen, channel=1))
        assert lines_in(track(voice(other)), named)[0].name == "Lead Vocal (track 2, channel 2)"
        delays = np.diff((chosen.onsets * TICKS).astype(int), prepend=0).tolist()
        words = track(*(meta(5, b"la ", delay) for delay in delays))
        lines = lines_in(track(voice(other)), track(voice(chosen, channel=1)), words)
        assert lines[0].name == "track 2, channel 2"


def test_doublings_and_scraps_are_left_out_and_lines_are_few():
    doubled = track(voice(SONGS[0])), track(voice(SONGS[0], 12, 1)), track(melody([70, 72], 2))
    assert len(lines_in(*doubled)) == 1
    assert 2 <= len(lines_in(*(track(voice(song)) for song in SONGS[:9]))) <= 4


def test_tapping_finds_a_line_of_an_arrangement_and_a_file_of_drums(tmp_path):
    lead, second, drummed = SONGS[:3]
    band = track(meta(3, b"Flute"), voice(lead)), track(meta(3, b"Cello"), voice(second, -12, 1))
    (tmp_path / "band.mid").write_bytes(smf(*band))
    (tmp_path / "drums.mid").write_bytes(smf(track(voice(drummed, -20, 9))))
    index = Index.build(tmp_path)
    for song, id, line in [
        (lead, "band.mid", "Flute (track 1, channel 1)"),
        (second, "band.mid", "Cello (track 2, channel 2)"),
        (drummed, "drums.mid", "drums"),
    ]:
        best, *others = search(song.onsets[:20], index)
        assert (best.id, best.line) == (id, line)
        assert id not in [match.id for match in others]
