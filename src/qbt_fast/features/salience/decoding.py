"""One melody from a recording's peaks: as a pitch track, as onsets, and as notes."""

import numpy as np

from qbt_fast.arrays import Bytes, Float64s, Int64s
from qbt_fast.dsp.frames import running_max
from qbt_fast.features.salience.peaks import FRAME_SECONDS, ONSET, PITCH, PROBABILITY, SEMITONES
from qbt_fast.features.transcription import Transcriber
from qbt_fast.model.melodies import Line

_NEIGHBOURS = 2
_LEAST_PROBABILITY = 0.2
_LEAST_ONSET = 0.25


def pitch_track(peaks: Bytes) -> Float64s:
    """MIDI semitones for each frame, or 0: the peak that the frames around it agree with most."""
    pitch, mass = SEMITONES[peaks[:, PITCH]], peaks[:, PROBABILITY] / 255
    frames, support = np.arange(len(peaks)), mass.copy()
    for offset in range(-_NEIGHBOURS, _NEIGHBOURS + 1):
        near = np.clip(frames + offset, 0, len(peaks) - 1)
        agree = np.abs(pitch[:, :, None] - pitch[near, None, :]) < 0.8
        support += (agree * mass[near, None, :]).sum(axis=2)
    voiced = support.max(axis=1) > _LEAST_PROBABILITY * (2 * _NEIGHBOURS + 2)
    return np.where(voiced, pitch[frames, support.argmax(axis=1)], 0)


def onset_frames(peaks: Bytes, least: float = _LEAST_ONSET) -> Int64s:
    """The frames where the onset probability peaks, at `least` or more."""
    onset = peaks[:, ONSET]
    if not len(onset):
        return np.empty(0, np.int64)
    frames = np.flatnonzero((onset >= 255 * least) & (onset == running_max(onset, 3, 3)))
    return frames[np.diff(frames, prepend=-9) > 3]


def notes(peaks: Bytes) -> Line:
    """The melody as notes on whole semitones. There may be none."""
    pitch = pitch_track(peaks)
    if not pitch.any():
        return Line(np.empty(0), np.empty(0, np.float32), np.empty(0, np.float32))
    dips = np.zeros(len(pitch))
    dips[onset_frames(peaks)] = -10  # The transcriber parts notes of one pitch where loudness dips.
    line = Transcriber()(pitch, FRAME_SECONDS, dips)
    return Line(line.onsets, np.rint(line.pitches - tuning(peaks)).astype("f4"), line.durations)


def tuning(peaks: Bytes) -> float:
    """How far the melody lies above equal temperament at 440 Hz, from -0.5 to 0.5 semitones."""
    turns = np.exp(2j * np.pi * SEMITONES[peaks[:, PITCH]])
    return float(np.angle((turns * peaks[:, PROBABILITY]).sum()) / (2 * np.pi))
