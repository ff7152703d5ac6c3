"""The training material: melodies and backings as separate sounds, with the melody's labels."""

import csv
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import maximum_filter1d, median_filter

from qbt_fast.dsp.spectra import RATE
from qbt_fast.features.pitch import track_pitch
from qbt_fast.io.audio import read_audio
from qbt_fast.io.midi import read_midi
from research.datasets import data_folder
from research.salience import rendering
from research.salience.rendering import Part

LABEL_HOP = 0.01
EXCERPT_SECONDS = 12
#: These `mir1k` singers are never trained on: the network is checked on them.
UNSEEN_SINGERS = ("annar", "fdps", "stool")


@dataclass(frozen=True)
class Stems:
    """Samples at `RATE`; MIDI pitch every `LABEL_HOP` (0: no melody); onsets in seconds."""

    name: str
    lead: np.ndarray
    backing: np.ndarray | None
    pitch: np.ndarray
    onsets: np.ndarray


def karaoke():
    """Every performance of `mir1k`."""
    folder = data_folder() / "mir1k"
    for path in sorted((folder / "voice").glob("*.opus")):
        voice, backing = (read_audio(folder / s / path.name, RATE)[0] for s in ("voice", "backing"))
        pitch = np.repeat(np.loadtxt(folder / "pitch" / f"{path.stem}.txt"), 2)[1:]
        size = min(len(voice), len(backing))
        yield Stems(path.stem, voice[:size], backing[:size], pitch, _sung_onsets(voice, pitch))


def solo_voices():
    """The recordings of `hum-jang`, model-labelled by our own pitch tracker."""
    from qbt_fast.dsp.frames import RATE as TRACKER_RATE

    for path in sorted((data_folder() / "hum-jang" / "queries").glob("*.wav")):
        voice = read_audio(path, RATE)[0]
        heard = read_audio(path, TRACKER_RATE)[0]
        track = track_pitch((heard - heard.mean()) / np.ptp(heard))
        frames = np.arange(len(voice) / RATE / LABEL_HOP) * LABEL_HOP / track.hop
        pitch = track.pitch[np.minimum(frames.round().astype(int), len(track.pitch) - 1)]
        yield Stems(path.stem, voice - voice.mean(), None, pitch, _sung_onsets(voice, pitch))


def _sung_onsets(voice, pitch):
    """Where a clean voice starts, swells after a dip, or steps to another pitch."""
    step = int(LABEL_HOP * RATE)
    frames = min(len(voice) // step, len(pitch))
    power = voice[: frames * step].reshape(frames, step).var(axis=1)
    level = 10 * np.log10(np.convolve(power, np.ones(3), "same") + 1e-4 * power.mean())
    voiced, steady = pitch[:frames] > 0, median_filter(pitch[:frames], 15)
    swell = (np.roll(level, -3) - np.roll(level, 3)) / 5
    before, after = np.roll(steady, 4), np.roll(steady, -4)
    leap = np.minimum(np.abs(after - before), 3) * (before > 0) * (after > 0) / 1.5
    cue = np.maximum(swell, leap) + 3 * (voiced & ~np.roll(voiced, 1))
    cue = np.convolve(cue * np.roll(voiced, -4), np.hanning(7) / 3, "same")
    return np.flatnonzero((cue > 1) & (cue == maximum_filter1d(cue, 25))) * LABEL_HOP


def arrangement(path, melody_track):
    """Rows of (onset, end, pitch) for a MIDI file's melody, and its other parts."""
    piece = read_midi(path)
    ends = np.minimum(piece.ends, piece.onsets + 8)
    notes = np.column_stack([piece.onsets, ends, piece.pitches, piece.velocities])
    melody, others = [], []
    for part in piece.parts:
        rows = notes[part["first"] : part["stop"]] * [1, 1, 1, max(part["volume"], 30) / 100]
        if melody_track in (None, part["track"]) and not part["drums"]:
            melody.append(rows[:, :3])
        else:
            others.append(Part(rows, rendering.DRUMS if part["drums"] else int(part["program"])))
    if not melody:
        return np.empty((0, 3)), others
    rows = np.concatenate(melody)
    rows = rows[np.lexsort((-rows[:, 2], np.round(rows[:, 0] / 0.03)))]
    rows = rows[np.diff(rows[:, 0], prepend=-1) > 0.04]
    rows[:-1, 1] = np.minimum(rows[:-1, 1], rows[1:, 0])
    return rows, others


def midi_files():
    """For each source of MIDI, its files with their melody's track."""
    data = data_folder()
    with (data / "midi-wild" / "files.tsv").open(encoding="utf-8") as table:
        rows = [row for row in csv.DictReader(table, delimiter="\t") if row["melody_track"]]
    wild = {path.name: path for path in (data / "midi-wild").rglob("*")}
    return {
        "pop": [(path, 1) for path in sorted((data / "midi-pop909").rglob("*.mid"))],
        "wild": [(wild[row["file"]], int(row["melody_track"])) for row in rows],
        "folk": [(path, None) for path in sorted((data / "nottingham").glob("*.mid"))],
    }


def render(name, melody, others, style, seconds, random):
    """Stems of a melody and its other parts, which are made up if there are none."""
    samples, soundfont = int(seconds * RATE), random.choice(3, p=(0.45, 0.4, 0.15))
    lead, melody = rendering.perform(melody, style, samples, soundfont, random)
    backing = rendering.play(others or rendering.accompany(melody, random), samples, soundfont)
    times = np.arange(0, seconds, LABEL_HOP)
    note = np.searchsorted(melody[:, 0], times, "right") - 1
    sounding = (note >= 0) & (times < np.maximum(melody[note, 1], melody[note, 0] + 0.15))
    return Stems(name, lead, backing, np.where(sounding, melody[note, 2], 0), melody[:, 0])


def rendered(count, random):
    """Excerpts of random MIDI files, in random keys and tempi and on random instruments."""
    files = midi_files()
    while count:
        source = random.choice(["pop", "wild", "folk"], p=(0.33, 0.37, 0.3))
        path, track = files[source][random.integers(len(files[source]))]
        melody, others = arrangement(path, track)
        if len(melody) < 20:
            continue
        style = "sung" if random.random() < 0.35 else "played"
        stretch, key = random.uniform(0.8, 1.25), random.integers(-5, 7)
        if source == "folk":
            style = "session" if random.random() < 0.4 else style
            pace = random.uniform(0.11, 0.24) if style == "session" else random.uniform(0.22, 0.6)
            stretch = pace / np.median(np.diff(melody[:, 0]))
        start = random.choice(melody[:-15, 0]) - random.uniform(0, 1.5)

        def excerpt(notes, key, start=start, stretch=stretch):
            notes = notes.copy()
            notes[:, :2] = (notes[:, :2] - start) * stretch
            notes[:, 2] += key
            return notes[(notes[:, 1] > 0) & (notes[:, 0] < EXCERPT_SECONDS)]

        melody = excerpt(melody, key)
        if len(melody) < 8:
            continue
        parts = [Part(excerpt(p.notes, key * (p.program >= 0)), p.program) for p in others]
        if source == "pop":  # These are all for piano.
            parts = [Part(part.notes, int(random.choice(rendering.CHORDS))) for part in parts]
            band = rendering.accompany(melody, random)
            parts += [part for part in band if part.program == rendering.DRUMS]
        parts = [part for part in parts if len(part.notes)]
        yield render(style, melody, parts, style, EXCERPT_SECONDS, random)
        count -= 1
