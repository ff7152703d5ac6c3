"""Fit the query classifier: ``python -m research.fitting.fit_classifier SPEECH``.

SPEECH holds a folder of WAV files for each speaker. The weights in the package were fitted with
/usr/share/asterisk/sounds from Debian's asterisk-core-sounds-{en,fr,it,ru}-wav. The script also
needs espeak-ng. It prints cross-validated results and rewrites `features/classifier/weights.py`.
"""

import argparse
from collections import Counter
from dataclasses import dataclass
from itertools import chain
from pathlib import Path

import numpy as np
from sklearn.linear_model import LogisticRegression

from qbt_fast.features import classifier
from qbt_fast.features.classifier import KINDS, analyse, classify
from qbt_fast.queries.recording import centred
from research import kind_data
from research.datasets import data_folder

FOLDS = 4


@dataclass(frozen=True, eq=False)
class SoundExample:
    kind: str
    source: str
    fold: int
    altered: bool
    features: dict


def examples(sounds):
    """Each sound as it is and altered, in the fold of its group."""
    groups = {}
    for seed, sound in enumerate(sounds):
        known = groups.setdefault(sound.source, {})
        fold = known.setdefault(sound.group, len(known)) % FOLDS
        for altered in (False, True):
            samples = kind_data.altered(sound.samples, seed) if altered else sound.samples
            features = analyse(centred(samples.astype(np.float32))).features
            yield SoundExample(sound.kind, sound.source, fold, altered, features)


def fit(training):
    """For each feature and the constant, its weight towards each kind."""
    values = np.array([list(example.features.values()) for example in training])
    mean, spread = values.mean(axis=0), values.std(axis=0)
    kinds = [KINDS.index(example.kind) for example in training]
    model = LogisticRegression(solver="newton-cholesky").fit((values - mean) / spread, kinds)
    weights = model.coef_ / spread
    rows = np.vstack([weights.T, model.intercept_ - weights @ mean]).round(2).tolist()
    return dict(zip([*training[0].features, "constant"], map(tuple, rows), strict=True))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("speech", type=Path)
    sounds = chain(
        kind_data.real(data_folder()),
        kind_data.synthetic(80),
        kind_data.synthetic_speech(70),
        kind_data.recorded_speech(parser.parse_args().speech),
    )
    everything = list(examples(sounds))
    models = [fit([e for e in everything if e.fold != fold]) for fold in range(FOLDS)]
    verdicts = {}
    for example in everything:
        row = verdicts.setdefault((example.altered, example.source), Counter())
        row[classify(example.features, models[example.fold])] += 1
    print(f"| Recordings | {' | '.join(KINDS)} |")
    for (altered, source), row in sorted(verdicts.items(), key=lambda item: item[0][0]):
        print(f"| {source}{', altered' * altered} | {' | '.join(str(row[k]) for k in KINDS)} |")
    rows = "".join(f'    "{name}": {row},\n' for name, row in fit(everything).items())
    Path(classifier.__file__).with_name("weights.py").write_text(
        '"""From `research.fitting.fit_classifier`: weights for taps, hum, clip and speech."""\n'
        f"\nWEIGHTS = {{\n{rows}}}\n",
        "utf-8",
    )


if __name__ == "__main__":
    main()
