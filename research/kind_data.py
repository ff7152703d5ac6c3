"""Recordings of every kind, real and made up, for fitting and checking the kind detector."""

import io
import shutil
import subprocess
from dataclasses import dataclass

import numpy as np

from qbt_fast.dsp.frames import RATE
from qbt_fast.io.audio import read_audio
from qbt_fast.io.lists import read_truth
from research import onset_data, synthesis

SENTENCES = (
    "Could you tell me the name of the song that was on the radio this morning?",
    "The train leaves at a quarter past nine, so we should be at the station by then.",
    "I put the keys on the kitchen table, next to a bowl of apples and yesterday's paper.",
    "Hello, is this thing recording? One, two, three, four. All right, let me try again.",
    "Rain is expected in the north tomorrow, with a strong wind along most of the coast.",
)
VOICES = ("en-us", "en-gb+f3", "de+m3", "fr+f2", "es+m1", "en-gb-scotland+f4", "it+m7")


@dataclass(frozen=True, eq=False)
class LabelledSound:
    """`group` is the song, singer, track or speaker: what a fold keeps together."""

    kind: str
    source: str
    group: str
    samples: np.ndarray


def real(data, step=1):
    """Every `step`-th recording of each set."""
    for path, songs in read_truth(data / "tap-jang" / "wav.tsv")[::step]:
        yield LabelledSound("taps", "tap-jang", songs[0], _read(path))
    for path, _ in read_truth(data / "hum-jang" / "wav.tsv")[::step]:
        yield LabelledSound("hum", "hum-jang", path.stem.rpartition("-")[0], _read(path))
    for path in sorted(path for path in (data / "clips").glob("*/*/*") if path.is_file())[::step]:
        yield LabelledSound("clip", "clips", path.stem, _read(path))
    for path in sorted((data / "onsets-percussive").glob("*.wav"))[::step]:
        yield LabelledSound("taps", "onsets-percussive", path.stem, _read(path))


def synthetic(count):
    """So many each of knocks, beeps and tunes."""
    for seed in range(count):
        yield LabelledSound("taps", "synthetic taps", str(seed // 4), onset_data.accented(seed)[0])
        yield LabelledSound("taps", "synthetic beeps", str(seed), _beeps(seed))
        yield LabelledSound("hum", "synthetic tunes", str(seed), _tune(seed))


def synthetic_speech(count):
    """Sentences spoken by eSpeak NG."""
    if not shutil.which("espeak-ng"):
        raise SystemExit("install espeak-ng, which makes the examples of speech")
    for seed in range(count):
        voice, sentence = VOICES[seed % len(VOICES)], SENTENCES[seed % len(SENTENCES)]
        manner = ["-s", str(130 + seed * 13 % 70), "-p", str(30 + seed * 7 % 45)]
        command = ["espeak-ng", "--stdout", "-v", voice, *manner, sentence]
        spoken = subprocess.run(command, capture_output=True, check=True).stdout
        yield LabelledSound("speech", "eSpeak NG", voice, _read(io.BytesIO(spoken)))


def recorded_speech(folder, each=50):
    """The longer prompts of Asterisk's core sounds, which has a folder for each speaker."""
    for speaker in sorted(folder.iterdir()):
        paths = [path for path in sorted(speaker.glob("*.wav")) if path.stat().st_size > 56_000]
        for path in paths[:each]:
            yield LabelledSound(
                "speech", "Asterisk prompts", speaker.name, _read(path)[: 12 * RATE]
            )


def noise(seed, seconds):
    """Steady noise between white and brown, at unit RMS."""
    random = np.random.default_rng(seed)
    size = round(seconds * RATE)
    slope = (1 + np.fft.rfftfreq(size, 1 / RATE) / 30) ** -random.uniform(0, 1)
    coloured = np.fft.irfft(np.fft.rfft(random.standard_normal(size)) * slope, size)
    return coloured / coloured.std()


def altered(samples, seed):
    """An excerpt of 3 to 8 s, as another room, microphone or recorder might give it."""
    random = np.random.default_rng(seed)
    size = min(int(random.uniform(3, 8) * RATE), len(samples))
    first = random.integers(min(len(samples) - size, 3 * RATE) + 1)
    sound = samples[first : first + size] - samples.mean()
    if random.random() < 0.4:
        room = {"seconds": random.uniform(0.2, 0.8), "wet": random.uniform(0.2, 1)}
        sound = synthesis.in_room(sound, RATE, seed=seed, **room)
    if random.random() < 0.3:
        sound = np.diff(sound)
    if random.random() < 0.2:
        sound = sound.clip(*np.abs(sound).max() * np.array([-0.2, 0.2]))
    loudness = sound.std()
    if random.random() < 0.3:
        sound = np.pad(sound, random.integers(4 * RATE, size=2))
    if random.random() < 0.5:
        sound = sound + loudness * 10 ** -random.uniform(0.5, 2) * noise(seed, len(sound) / RATE)
    if random.random() < 0.2:
        sound = sound + loudness * random.uniform(0.1, 0.7) * synthesis.mains(len(sound), RATE)
    return sound


def _read(source):
    return read_audio(source, RATE)[0]


def _tune(seed):
    """From a bass to a whistle, staccato to legato."""
    random = np.random.default_rng(seed)
    pitches = random.uniform(42, 96) + np.cumsum(random.integers(-4, 5, 18)).clip(-6, 7)
    seconds = random.choice([1, 1, 2, 2, 4], len(pitches)) * random.uniform(0.14, 0.35)
    manner = {
        "harmonics": 1 if pitches.mean() > 76 else random.choice([1, 3, 12, 25]),
        "legato": min(random.uniform(0.55, 1.15), 1),
        "vibrato": max(random.uniform(-0.2, 0.6), 0),
        "noise": 10 ** random.uniform(-5, -1.5),
    }
    return synthesis.voice(pitches, seconds, RATE, seed=seed, **manner)


def _beeps(seed):
    """Taps that ring at one pitch, like a glass or a metronome."""
    random = np.random.default_rng(seed)
    clock = np.arange(RATE // 3) / RATE
    hertz, decay = 10 ** random.uniform(2.1, 3.5), 10 ** random.uniform(-2.7, -1.3)
    beep = np.sin(2 * np.pi * hertz * clock) * np.exp(-clock / decay)
    gaps = random.choice([1, 2, 2, 3, 4], 16) * random.uniform(0.12, 0.25)
    starts = (np.cumsum(gaps) * RATE).astype(int)
    sound = 10 ** random.uniform(-6, -2) * random.standard_normal(starts[-1] + len(beep))
    for start in starts:
        sound[start : start + len(beep)] += beep
    return sound
