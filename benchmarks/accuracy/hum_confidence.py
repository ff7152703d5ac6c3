"""Whether a hum's confidence tells right answers from wrong ones, and tunes from other sounds."""

import shutil
from collections.abc import Iterator
from contextlib import suppress
from io import BytesIO

import numpy as np
import soundfile

from qbt_fast import Hum, QbtError, search
from qbt_fast.dsp.frames import RATE
from qbt_fast.methods.hum.fitted import SUNG
from qbt_fast.model.results import CONFIDENT
from research import kind_data
from research.collection import real_index
from research.fitting import calibration
from research.fitting.fit_hum_confidence import ABSENT_SHARE, EVERY, sung_trials, whole_hums
from research.hum_data import LABELS, random_walk
from research.tables import Table

FLOOR = 0.9
FORCED = 'The same with `kind="hum"`'


def tables(full: bool) -> Iterator[Table]:
    yield real_hums(full)
    yield nonsense(60 if full else 20)


def real_hums(full: bool) -> Table:
    """Cross-validated over singers at full size; else the package's constants on a sample."""
    header = ["Song removed: under 0.5", "First and right: over 0.5", "0.9 or more: right"]
    table = Table("hum-confidence", ["Queries", *header])
    sets = EVERY if full else {"jang WAV": 4, "ioacas": 4}
    groups = {LABELS[name]: whole_hums(name, every) for name, every in sets.items()}
    groups["All of these"] = [trial for trials in groups.values() for trial in trials]
    for label, trials in groups.items():
        if full:
            verdicts = calibration.cross_validate(sung_trials(), trials, ABSENT_SHARE)
        else:
            verdicts = calibration.judge(trials, [SUNG] * len(trials))
        table.add(label, *vars(verdicts).values())
    for what, share in vars(verdicts).items():
        table.require(f"{what} on all hums", share, FLOOR)
    return table


def nonsense(count: int) -> Table:
    """Sounds that are no tune. Speech is searched for as a user's file, and forced to be a hum."""
    random = np.random.default_rng(0)
    sounds = {
        "Random walks of pitch": [random_walk(random) for _ in range(3 * count)],
        "Noise": [kind_data.noise(seed, 6) / 10 for seed in range(count // 4)],
    }
    if shutil.which("espeak-ng"):
        speech = [each.samples for each in kind_data.synthetic_speech(count)]
        sounds |= {"Speech (eSpeak NG)": speech, FORCED: speech}
    header = ["Sound", "Searches", "Refused", "Median confidence", "Over 0.5"]
    table = Table("hum-nonsense", header)
    for what, queries in sounds.items():
        confidences = []
        for query in queries:
            for index in (None, real_index("hum-jang", essen=True)):
                with suppress(QbtError):
                    source = query if isinstance(query, Hum) else as_file(query)
                    kind = "hum" if what == FORCED else None
                    confidences.append(search(source, index, top=1, kind=kind)[0].confidence)
        searches = 2 * len(queries)
        trusted = sum(confidence > CONFIDENT for confidence in confidences) / searches
        median = float(np.median(confidences)) if confidences else ""
        table.add(what, searches, searches - len(confidences), median, trusted)
        if what != FORCED:
            table.require(f"the share of doubted {what}", 1 - trusted, FLOOR)
    return table


def as_file(samples: np.ndarray) -> BytesIO:
    file = BytesIO()
    soundfile.write(file, samples, RATE, "FLOAT", format="WAV")
    file.seek(0)
    return file
