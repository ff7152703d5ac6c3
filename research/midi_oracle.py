"""What mido makes of a MIDI file, to hold our reader against."""

from pathlib import Path

import mido
import numpy as np

from qbt_fast.arrays import Float64s
from qbt_fast.io.midi import parse_midi


def onsets_by_mido(midi: mido.MidiFile) -> Float64s:
    """The rising seconds at which notes start. The tracks of format 2 each start at zero."""
    if midi.type == 2:
        alone = [mido.MidiFile(ticks_per_beat=midi.ticks_per_beat, tracks=[t]) for t in midi.tracks]
        return np.sort(np.concatenate([onsets_by_mido(sequence) for sequence in alone]))
    now, onsets = 0.0, []
    for message in midi:
        now += message.time
        if message.type == "note_on" and message.velocity:
            onsets.append(now)
    return np.array(onsets)


def worst_onset_error(path: Path) -> float | None:
    """Seconds between our onsets and mido's at worst, or None if mido finds no notes."""
    try:
        expected = onsets_by_mido(mido.MidiFile(path))
    except Exception:  # mido has no one class for the files that it refuses.
        return None
    if not len(expected):
        return None
    found = np.sort(parse_midi(path.read_bytes(), lambda _: None).onsets)
    return float(np.abs(found - expected).max()) if len(found) == len(expected) else np.inf
