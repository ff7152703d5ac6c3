"""Tune the default pitch tracker: ``python -m research.fitting.fit_tracker``.

Retrieval of clean singing hardly depends on the constants, so they are chosen for how well the
track of a spoilt recording agrees with Praat's track of the clean one. Half of the singers choose
them and the other half check them. Made-up whistles keep the top of the range in view.
"""

from dataclasses import fields, replace

import numpy as np

from qbt_fast.dsp.frames import RATE
from qbt_fast.features.pitch.viterbi import Tracker, spectra_of
from qbt_fast.io.audio import read_audio
from qbt_fast.io.lists import read_truth
from research import pitch_data, synthesis
from research.datasets import data_folder

FACTORS = (0.7, 1.4)
SMALLEST_GAIN = 0.002


def cases(paths):
    """Pairs of spectra and the right pitch of each frame."""
    for seed, path in enumerate(paths):
        clean = read_audio(path, RATE)[0]
        pitch = pitch_data.praat_pitch(clean)
        pitch[np.abs(pitch - np.median(pitch[pitch > 0])) > 11] = 0
        yield spectra_of(clean if seed % 4 == 0 else pitch_data.spoilt(clean, seed)), pitch
    for seed in range(9):
        notes = 66 + 4 * seed + np.random.default_rng(seed).integers(-7, 6, 16)
        whistle = synthesis.voice(notes, 20 * pitch_data.HOP, RATE, harmonics=1, seed=seed)
        yield spectra_of(pitch_data.spoilt(whistle, seed)), np.repeat(notes, 20)


def agreement(tracker, examples):
    """The share of frames that are right, less twice the share that are far wrong."""
    scores = []
    for spectra, right in examples:
        found, sung = tracker.follow(spectra).pitch, np.flatnonzero(right)
        errors = np.abs(found - np.interp(np.arange(len(found)), sung, right[sung]))
        wrong = np.count_nonzero((found > 0) & (errors > 2.5))
        scores.append((np.count_nonzero(errors[sung] < 0.7) - 2 * wrong) / len(sung))
    return np.mean(scores)


def main():
    paths = [path for path, _ in read_truth(data_folder() / "hum-jang" / "wav.tsv")]
    training, held_out = (
        list(cases([path for path in paths if int(path.stem.split("-")[1]) % 2 == half][::2]))
        for half in (0, 1)
    )
    tracker = Tracker()
    best = agreement(tracker, training)
    print(f"at first: {best:.3f}, held out {agreement(tracker, held_out):.3f}")
    for field in 2 * fields(Tracker):
        for factor in FACTORS:
            value = float(f"{getattr(tracker, field.name) * factor:.2g}")
            trial = replace(tracker, **{field.name: value})
            if (score := agreement(trial, training)) > best + SMALLEST_GAIN:
                tracker, best = trial, score
                print(
                    f"{field.name}={value}: {best:.3f}, held out {agreement(trial, held_out):.3f}"
                )
                break
    print(tracker)


if __name__ == "__main__":
    main()
