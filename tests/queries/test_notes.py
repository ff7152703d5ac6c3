import mido
import numpy as np
import pytest

from qbt_fast.errors import QbtError
from qbt_fast.queries.notes import Notes
from research.midi_files import melody, smf, track


def test_plain_names_are_even_and_untimed():
    notes = Notes.from_text("G4 G4 A4 G4 C5 B4")
    assert notes.pitches.tolist() == [67, 67, 69, 67, 72, 71]
    assert notes.onsets.tolist() == [0, 0.5, 1, 1.5, 2, 2.5]
    assert not notes.timed


def test_lengths_rests_and_ties():
    notes = Notes.from_text("r C4:3/4 D4:.25 | E4 -:2 r:1/2 - F4:1.5", tempo=60)
    assert notes.onsets.tolist() == [1, 1.75, 2, 6.5]
    assert notes.durations.tolist() == [0.75, 0.25, 3, 1.5]
    assert notes.timed


@pytest.mark.parametrize(
    "text",
    [
        "Bb3 F#4:1.5 B4 C5",
        "bb3, f#4:3/2, b4, c5",
        "\ufeffB♭3|F♯4:1,5|B♮4|C5\r\n",
        "A#3;Gb4:1.5;Cb5;B#4",
        "Cbb4\N{NO-BREAK SPACE}E##4:1.5\tB\nC",
    ],
)
def test_spellings_agree(text):
    notes = Notes.from_text(text)
    assert notes.pitches.tolist() == [58, 66, 71, 72]
    assert notes.onsets.tolist() == [0, 0.5, 1.25, 1.75]


def test_a_note_without_octave_is_the_nearest():
    assert Notes.from_text("G G A G C B").pitches.tolist() == [67, 67, 69, 67, 72, 71]
    assert Notes.from_text("C0 B C").pitches.tolist() == [12, 11, 12]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "no notes"),
        ("r r r", "no notes"),
        ("C4 D4", "at least 3 notes"),
        ("C4 H4 D4", "'H4' is not a note"),
        ("C4 D4 E4:nan", "is not a note"),
        ("C4 D4 E4:0", "above zero"),
        ("C4 D4 E4:1/0", "above zero"),
        ("C4 D4 A9", "outside the MIDI range"),
        ("C4 D4:2000 E4", "10 minutes"),
        pytest.param("C4:.1 " * 5001, "5,000", id="many"),
        (["C4"], "must be text"),
    ],
)
def test_bad_text_names_the_cause(text, cause):
    with pytest.raises(QbtError, match=cause):
        Notes.from_text(text)


@pytest.mark.parametrize("tempo", [0, -1, float("nan"), float("inf"), "fast"])
def test_bad_tempo(tempo):
    with pytest.raises(QbtError, match="tempo"):
        Notes.from_text("C D E", tempo=tempo)


def test_arrays_are_sorted_and_chords_reduced():
    onsets = np.array([1, 0, 0, 2], ">i2")
    notes = Notes(onsets, iter([62, 60, 64.5, 65]))
    assert notes.onsets.tolist() == [0, 1, 2]
    assert notes.pitches.tolist() == [64.5, 62, 65]
    assert onsets.tolist() == [1, 0, 0, 2]
    assert notes.timed


def test_midi_from_a_path_an_open_file_or_mido(tmp_path):
    path = tmp_path / "query.mid"
    path.write_bytes(smf(track(melody([60, 62, 64, 65]))))
    with path.open("rb") as file:
        for source in (path, str(path), file, mido.MidiFile(path)):
            notes = Notes.from_midi(source)
            assert notes.pitches.tolist() == [60, 62, 64, 65]
            assert notes.onsets == pytest.approx([0, 0.5, 1, 1.5])


def test_drums_are_no_melody(tmp_path):
    path = tmp_path / "beat.mid"
    path.write_bytes(smf(track(melody([36, 38, 36, 38], channel=9))))
    with pytest.raises(QbtError, match=r"beat\.mid: holds only drums"):
        Notes.from_midi(path)
