"""Try each constant of the salience matchers at a few values, on the development collection.

python -m research.salience.choose [JOB ...]

It moves one constant at a time, keeps a value that lowers the mean log rank, and prints the result.
A job starts from the constants in the package, so put each result there before the next.
"""

import sys
from dataclasses import replace
from functools import cache

import numpy as np

from qbt_fast.features.salience.extractor import COARSE_MODEL
from qbt_fast.methods.salience import hum, played
from qbt_fast.methods.salience.hum import ContourSearch
from qbt_fast.methods.salience.played import ClipSearch
from qbt_fast.methods.salience.taps import OnsetModel, TapSearch
from research.salience import fit, trials
from research.salience.memory import MemoryIndex


def prefilter_ranks(model, sample, songs=None):
    songs = (songs or trials.collection()).take()
    return [each.rank(ContourSearch(each.query, model, ()).prefilter(songs)) for each in sample]


def coarse_ranks(model, sample):
    songs = trials.collection()
    peaks = dict(zip(songs.names, songs.peaks, strict=True))
    return prefilter_ranks(hum.DEFAULTS, sample, MemoryIndex(peaks, model))


@cache
def _shortlist(trial, count):
    """The right songs and their nearest rivals, which is all that a later pass need be tried on."""
    scores = ContourSearch(trial.query, hum.DEFAULTS, ()).prefilter(trials.collection().take())
    return np.argsort(-np.where(trial.allowed, scores + 9 * trial.right, -np.inf))[:count]


def scan_ranks(model, sample):
    songs, found = trials.collection(), []
    for trial in sample:
        rows, scores = _shortlist(trial, 50), np.full(len(songs), -np.inf)
        scores[rows] = ContourSearch(trial.query, model, ()).scan(songs.take(rows))
        found.append(trial.rank(scores))
    return found


def trace_ranks(model, sample):
    found = [fit.hum_finalists(each, model, _shortlist(each, 16)) for each in sample]
    return fit.crossed_ranks(found)


def tap_ranks(model, sample):
    songs = trials.collection().take()
    return [each.rank(TapSearch(each.query, model, ()).scan(songs)) for each in sample]


def tap_trace_ranks(model, sample):
    return fit.crossed_ranks(
        [fit.tap_finalists(each, model, _tap_shortlist(each)) for each in sample]
    )


@cache
def _tap_shortlist(trial):
    scores = TapSearch(trial.query, OnsetModel(), ()).scan(trials.collection().take())
    return np.argsort(-np.where(trial.allowed, scores + 99 * trial.right, -np.inf))[:40]


def played_ranks(model, sample):
    lines = trials.scores()[0]
    return [
        each.rank(trials.scanned(ClipSearch(each.query, model).prefilter, lines)) for each in sample
    ]


#: For each job: its model, its trials, how to rank them, and the values to try.
JOBS = {
    "prefilter": (hum.DEFAULTS, lambda: trials.hums()[::2], prefilter_ranks, {
        "prefilter.pause": (4.5, 7.0, 9.0, 12.0),
        "prefilter.warp": (1.0, 1.6, 2.4),
        "prefilter.haste": (0.1, 0.3, 0.5),
        "prefilter.rest_warp": (0.25, 0.8, 1.2),
        "prefilter.stretches": ((0.72, 1.0, 1.4), (0.8, 1.1, 1.5), (0.72, 0.92, 1.18, 1.5)),
        "hubness": (0.2, 0.3, 0.4, 0.6),
    }),
    "coarse": (COARSE_MODEL, lambda: trials.hums()[::2], coarse_ranks, {
        "width": (0.45, 0.6, 0.8),
        "floor": (0.12, 0.25, 0.4),
        "rest": (0.3, 0.6, 1.0),
        "adaptation": (0.15, 0.4, 0.7),
    }),
    "scan": (hum.DEFAULTS, lambda: trials.hums()[::2], scan_ranks, {
        "scan.pause": (6.0, 10.0, 16.0),
        "scan.warp": (1.5, 2.5, 4.0),
        "scan.haste": (0.1, 0.25),
        "maps.adaptation": (0.15, 0.4),
        "maps.floor": (0.12, 0.25),
        "maps.width": (0.45, 0.6),
    }),
    "trace": (hum.DEFAULTS, lambda: trials.hums()[::2], trace_ranks, {
        "trace.pause": (10.0, 16.0),
        "trace.warp": (1.0, 2.0, 3.0),
        "trace.drift": (1.0, 2.0, 4.0),
        "trace.accent": (2.0, 5.0),
        "trace.skip": (0.3, 0.8),
    }),
    "taps": (OnsetModel(), trials.taps, tap_ranks, {
        "floor": (0.15, 0.3, 0.5),
        "skipped": (1.0, 2.0, 3.5, 5.0),
        "looseness": (0.05, 0.08, 0.12),
        "warp": (0.3, 0.6, 1.0),
        "tempo": (3.0, 10.0, 25.0),
        "hubness": (0.0, 0.3, 0.6),
    }),
    "tap-trace": (OnsetModel(), trials.taps, tap_trace_ranks, {
        "trace.untapped": (0.3, 0.7, 1.3),
        "trace.looseness": (0.04, 0.07, 0.11),
        "trace.floor": (0.08, 0.2, 0.4),
        "trace.jitter": (0.6, 1.0, 1.6),
    }),
    "played": (played.DEFAULTS, lambda: trials.played()[::3], played_ranks, {
        "prefilter.chance": (1.0, 2.5, 4.0, 6.0),
        "prefilter.warp": (0.8, 1.5, 2.5),
        "maps.adaptation": (0.0, 0.2, 0.4),
        "maps.floor": (0.12, 0.25),
    }),
}  # fmt: skip


def with_value(model, path, value):
    name, _, rest = path.partition(".")
    return replace(
        model, **{name: with_value(getattr(model, name), rest, value) if rest else value}
    )


def choose(model, sample, ranks_of, choices):
    def loss(label, candidate):
        ranks = np.array(ranks_of(candidate, sample))
        found = np.log(ranks).mean()
        print(f"{label}: {found:.3f}, {(ranks == 1).mean():.3f} / {(ranks <= 10).mean():.3f}")
        return found

    least = loss(f"{len(sample)} queries", model)
    for path, values in choices.items():
        present = model
        for value in values:
            candidate = with_value(present, path, value)
            if candidate != present and (found := loss(f"{path} {value}", candidate)) < least:
                model, least = candidate, found
    return model


if __name__ == "__main__":
    for job in sys.argv[1:] or JOBS:
        start, sample, ranks_of, choices = JOBS[job]
        print(choose(start, sample(), ranks_of, choices))
