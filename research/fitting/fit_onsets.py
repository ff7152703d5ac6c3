"""Fit the default onset detector's weights: ``python -m research.fitting.fit_onsets``.

Prints F-measures cross-validated over songs, then the constants for `features/onsets/rise.py`.
"""

from dataclasses import dataclass

import numpy as np
from sklearn.linear_model import LogisticRegression

from qbt_fast.dsp.frames import RATE
from qbt_fast.features.onsets import rise
from research import onset_data, synthesis
from research.datasets import data_folder

FOLDS = 4
#: The few percussion clips hold most of the soft strokes.
WEIGHT_OF_SET = {"onsets-percussive": 5}


@dataclass(frozen=True, eq=False)
class OnsetExample:
    source: str
    fold: int
    times: np.ndarray
    features: np.ndarray
    onsets: np.ndarray

    @classmethod
    def of(cls, source, fold, samples, onsets):
        candidates = rise.find_candidates(samples.astype(np.float32))
        return cls(
            source, fold % FOLDS, candidates.peaks * rise.HOP / RATE, candidates.features, onsets
        )

    def labels(self):
        """Whether each candidate is the nearest to some labelled onset."""
        distances = np.abs(self.times[:, None] - self.onsets)
        nearest = distances.argmin(axis=0)[distances.min(axis=0) <= onset_data.TOLERANCE]
        return np.isin(np.arange(len(self.times)), nearest)


def examples(data):
    tapped = onset_data.tapped(data)
    songs = sorted({item.song for item in tapped})
    for place, item in enumerate(tapped):
        fold = songs.index(item.song)
        yield OnsetExample.of("tap-jang", fold, item.samples, item.onsets)
        if place % 4 == 0:
            echoing = synthesis.in_room(
                item.samples, RATE, seconds=0.3 + place % 7 / 10, seed=place
            )
            yield OnsetExample.of("tap-jang in a room", fold, echoing, item.onsets)
        if place % 4 == 1:
            start = max(item.onsets[0] - 0.012, 0)
            trimmed = item.samples[int(start * RATE) :]
            yield OnsetExample.of("tap-jang from its first tap", fold, trimmed, item.onsets - start)
    for place, item in enumerate(onset_data.percussive(data)):
        yield OnsetExample.of("onsets-percussive", place, item.samples, item.onsets)
    for seed in range(96):
        yield OnsetExample.of("synthetic accents", seed // 4, *onset_data.accented(seed))
        yield OnsetExample.of("synthetic dotted rhythms in a room", seed // 4, *dotted(seed))


def dotted(seed):
    """A rhythm whose quick taps fall in the reverberation of the tap before."""
    random = np.random.default_rng(seed)
    times = np.cumsum(random.choice([1, 1, 3, 4, 4], 24) * random.uniform(0.11, 0.18))
    gains = 10 ** -random.uniform(0, 0.7, len(times))
    surface, noise = list(synthesis.SURFACES)[seed % 4], 10 ** random.uniform(-4, -2.5)
    sound = synthesis.taps(times, RATE, gains=gains, surface=surface, noise=noise, seed=seed)
    room = {"seconds": random.uniform(0.25, 0.7), "wet": random.uniform(0.3, 1), "echo": 0.15}
    return synthesis.in_room(sound, RATE, seed=seed, **room), times


def fit(training):
    training = [example for example in training if len(example.times)]
    return LogisticRegression(C=10, solver="newton-cholesky").fit(
        np.vstack([example.features for example in training]),
        np.concatenate([example.labels() for example in training]),
        np.concatenate([np.full(len(e.times), WEIGHT_OF_SET.get(e.source, 1)) for e in training]),
    )


def main():
    everything = list(examples(data_folder()))
    models = [fit([e for e in everything if e.fold != fold]) for fold in range(FOLDS)]
    scores = {}
    for example in everything:
        model = models[example.fold]
        odds = np.exp(example.features @ model.coef_[0] + model.intercept_[0])
        found = example.times[odds / (1 + odds) > rise.LIKELY]
        scores.setdefault(example.source, []).append(onset_data.f_measure(found, example.onsets))
    for source, values in scores.items():
        print(f"{source}: F {np.mean(values):.3f} on {len(values)} held-out recordings")
    model = fit(everything)
    print(f"WEIGHTS = {tuple(model.coef_[0].round(2).tolist())}")
    print(f"BIAS = {model.intercept_[0]:.2f}")


if __name__ == "__main__":
    main()
