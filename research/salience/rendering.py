"""Arrangements as sound, with the melody and the backing kept apart."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from qbt_fast.dsp.spectra import RATE
from research.salience.singer import sing

#: From Debian's fluid-soundfont-gm, musescore-general-soundfont-small and timgm6mb-soundfont.
SOUNDFONTS = (
    "/usr/share/sounds/sf2/FluidR3_GM.sf2",
    "/usr/share/sounds/sf3/MuseScore_General_Lite.sf3",
    "/usr/share/sounds/sf2/TimGM6mb.sf2",
)
DRUMS = -1
# General MIDI programs.
LEADS = (0, 0, 0, 1, 4, 6, 8, 9, 10, 11, 12, 13, 16, 21, 22, 24, 25, 26, 27, 29, 30, 40, 40, 41)
LEADS += (42, 46, 48, 52, 53, 54, 56, 57, 59, 60, 64, 65, 66, 68, 71, 72, 73, 73, 74, 75, 78, 79)
LEADS += (80, 81, 85, 105, 107, 108, 110, 114)
FOLK = (21, 22, 23, 24, 25, 40, 40, 68, 72, 73, 74, 105, 109, 110, 110)
CHORDS = (0, 0, 1, 2, 4, 5, 16, 18, 21, 24, 25, 25, 27, 28, 29, 30, 46, 48, 49, 50, 61, 81, 89, 90)


@dataclass(frozen=True)
class Part:
    """Rows of (onset, end, pitch, velocity), in seconds and MIDI units, for one program."""

    notes: np.ndarray
    program: int


@cache
def _synthesiser(soundfont):
    import fluidsynth

    settings = {"synth.reverb.active": 0, "synth.chorus.active": 0, "synth.polyphony": 256}
    synthesiser = fluidsynth.Synth(gain=0.4, samplerate=RATE, **settings)
    return synthesiser, synthesiser.sfload(SOUNDFONTS[soundfont])


def play(parts, samples, soundfont):
    """Mono samples of up to 16 parts, through FluidSynth."""
    synthesiser, font = _synthesiser(soundfont)
    events = []
    for channel, part in enumerate(parts[:16]):
        bank, program = (128, 0) if part.program == DRUMS else (0, part.program)
        synthesiser.program_select(channel, font, bank, program)
        for onset, end, pitch, velocity in part.notes.tolist():
            events.append((int(max(onset, 0) * RATE), int(velocity), channel, int(pitch)))
            events.append(
                (int(max(end - 0.005, onset + 0.02, 0.02) * RATE), 0, channel, int(pitch))
            )
    pieces, now = [], 0
    for time, velocity, channel, pitch in [*sorted(events), (samples, 0, 0, 0)]:
        if (time := min(time, samples)) > now:
            pieces.append(synthesiser.get_samples(time - now))
            now = time
        synthesiser.noteon(channel, min(max(pitch, 0), 127), min(velocity, 127))
    for channel in range(16):
        synthesiser.all_sounds_off(channel)
    synthesiser.get_samples(1024)
    stereo = np.concatenate(pieces).astype(np.float32)
    return (stereo[::2] + stereo[1::2]) / 65536


def unit(sound):
    """At unit power, if it has any."""
    return sound / (np.sqrt(np.mean(sound * sound)) + 1e-9)


def perform(melody, style, samples, soundfont, random):
    """The sound of rows of (onset, end, pitch), and those rows in the octave that was played.

    `style` is "sung", "played" or "session": several folk instruments in loose unison.
    """
    centre = {"sung": random.uniform(53, 72), "played": random.uniform(59, 82), "session": 73}
    melody = melody.copy()
    melody[:, 2] += 12 * round((centre[style] - np.median(melody[:, 2])) / 12)
    words = random.integers(1 << 30)

    def voice(shift, looseness):
        notes = melody.copy()
        notes[:, 2] += shift
        notes[:, :2] += random.normal(0, looseness, (len(notes), 1))
        if style == "sung":
            return unit(sing(notes, samples, random, words))
        notes[:, 1] -= (notes[:, 1] - notes[:, 0]) * random.choice([0, 0, 0.1, 0.3])
        velocities = random.normal(95, 10, (len(notes), 1))
        program = int(random.choice(FOLK if style == "session" else LEADS))
        return unit(play([Part(np.hstack([notes, velocities]), program)], samples, soundfont))

    sound = voice(0, 0.003)
    for _ in range(random.integers(0, 4) if style == "session" else int(random.random() < 0.35)):
        sound += random.uniform(0.3, 0.9) * voice(random.choice([0, 0, 0, -12]), 0.012)
    if style != "session" and random.random() < 0.2:
        sound += random.uniform(0.25, 0.55) * voice(_harmony(melody[:, 2], random), 0.01)
    return sound, melody


def _harmony(pitches, random):
    """Semitones from each note to the nearest pitch class of the tune about a third away."""
    scale, side = set(pitches % 12), random.choice([-1, -1, 1])
    steps = [side * step for step in (3, 4, 5, 7, 12)]
    return np.array([next(s for s in steps if (pitch + s) % 12 in scale) for pitch in pitches])


def accompany(melody, random):
    """Chords, bass and perhaps drums that fit rows of (onset, end, pitch)."""
    beat = np.median(np.diff(melody[:, 0]))
    beat *= 2.0 ** np.round(np.log2(0.5 / beat))
    triads = [(root, root + third, root + 7) for root in range(12) for third in (4, 3)]
    members = np.array([np.isin(np.arange(12), np.mod(triad, 12)) for triad in triads])
    classes = np.eye(12)[np.round(melody[:, 2]).astype(int) % 12]
    in_key = members @ np.sqrt(classes.mean(axis=0))
    pattern, low = random.integers(4), random.integers(48, 62)
    chords, pad, bass, drums = [], [], [], []
    for bar in np.arange(melody[0, 0], melody[-1, 1], 2 * beat):
        held = np.minimum(melody[:, 1], bar + 2 * beat) - np.maximum(melody[:, 0], bar)
        triad = triads[np.argmax(members @ (np.maximum(held, 0) @ classes) / beat + in_key)]
        voicing = sorted(low + (pitch - low) % 12 for pitch in triad)
        pad += [(bar, bar + 2 * beat, pitch + 12 * (pattern % 2), 60) for pitch in voicing]
        for step in range(4):
            time = bar + step * beat / 2
            struck = [voicing, voicing * (step % 2), voicing * (step % 2 == 0)]
            struck.append([voicing[(0, 2, 1, 2)[step]]])
            chords += [(time, time + 0.7 * beat, pitch, 75) for pitch in struck[pattern]]
            drums.append((time, time + 0.1, 42, 70))
            if step % 2 == 0:
                bass.append((time, time + 0.9 * beat, 34 + (triad[step] - 34) % 12, 90))
                drums.append((time, time + 0.1, 36 + step, 95))
    programs = (random.choice(CHORDS), random.integers(32, 40), random.choice(CHORDS), DRUMS)
    kept = random.random(4) < (1, 0.75, 0.5, 0.55)
    parts = zip((chords, bass, pad, drums), programs, kept, strict=True)
    return [Part(np.array(notes), int(program)) for notes, program, keep in parts if keep]
