"""Whether a hum's confidence tells right answers from wrong ones, and tunes from other sounds."""

import shutil
from collections.abc import Iterator
from contextlib import suppress
from io import BytesIO

import numpy as np
import soundfile

from qbt_fast import Hum, QbtError, search
from qbt_fast.dsp.frames import RATE
from qbt_fast.model.results import CONFIDENT
from research import kind_data
from research.collection import real_index
from research.hum_data import LABELS, SAMPLED, SETS, random_walk
from research.searches import among_folk_songs
from research.tables import Table

FLOOR, MOST_TRUSTED_NONSENSE, SURE = 0.9, 0.05, 0.9
FORCED = 'The same with `kind="hum"`'


def tables(full: bool) -> Iterator[Table]:
    yield real_hums(full)
    yield nonsense(60 if full else 20)


def real_hums(full: bool) -> Table:
    """Cross-validated, with `essen` added. Only the listed song is right, or is removed."""
    header = ["Song removed: under 0.5", "First and right: over 0.5", f"{SURE} or more: right"]
    table = Table("hum-confidence", ["Queries", "Count", *header])
    for name, (folder, listing) in SETS.items():
        queries, outcomes = among_folk_songs(folder, listing, SAMPLED[name][full])
        first = np.array([each.confidence for each in outcomes])
        removed = np.array([each.confidence_removed[0] for each in outcomes])
        right = np.array([each.figures[0][0] == 1 for each in outcomes])
        shares = (
            np.mean(removed < CONFIDENT),
            np.mean(first[right] > CONFIDENT),
            sum(first[right] >= SURE) / (sum(first >= SURE) + sum(removed >= SURE)),
        )
        table.add(LABELS[name], len(queries), *shares)
        for column, share in zip(header, shares, strict=True):
            what = f"'{column}' on {name}"
            table.require(what, share, FLOOR)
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
        check = f"the share of doubted {what}"
        table.require(check, 1 - trusted, 1 - MOST_TRUSTED_NONSENSE)
    return table


def as_file(samples: np.ndarray) -> BytesIO:
    file = BytesIO()
    soundfile.write(file, samples, RATE, "FLOAT", format="WAV")
    file.seek(0)
    return file
