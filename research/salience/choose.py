"""Try each constant of the salience matchers at a few values, on the development collection.

python -m research.salience.choose hum|prefilter|trace|taps|played

It moves one constant at a time, keeps a value that lowers the mean log rank, and prints the result.
"""

import sys
from dataclasses import replace

import numpy as np

from qbt_fast.methods.blocks import Sequences
from qbt_fast.methods.salience import hum, played
from qbt_fast.methods.salience.hum import ContourSearch
from qbt_fast.methods.salience.played import ClipSearch
from qbt_fast.methods.salience.scanning import MapScanner
from qbt_fast.methods.salience.taps import OnsetModel, TapSearch
from research.salience import fit, trials


def hum_ranks(model, sample):
    peaks = trials.collection().peaks
    maps = Sequences.of(*(model.maps.byte_map(each, model.scan.pool) for each in peaks))
    return [each.rank(MapScanner(each.query, model.scan)(maps)[0]) for each in sample]


def prefilter_ranks(model, sample):
    songs = trials.collection().take()
    return [each.rank(ContourSearch(each.query, model, ()).prefilter(songs)) for each in sample]


def trace_ranks(model, sample):
    return fit.ranks(found := fit.hum_candidates(sample, model), fit.ranking_weights(found))


def tap_ranks(model, sample):
    songs = trials.collection().take()
    return [each.rank(TapSearch(each.query, model).scan(songs)[0]) for each in sample]


def played_ranks(model, sample):
    lines = trials.scores()[0]
    return [each.rank(ClipSearch(each.query, model).prefilter(lines)) for each in sample]


#: For each job: its model, its trials, how to rank them, and the values to try.
JOBS = {
    "hum": (hum.DEFAULTS, lambda: trials.hums()[::3], hum_ranks, {
        "maps.adaptation": (0.0, 0.4, 0.7),
        "maps.floor": (0.12, 0.25, 0.4),
        "maps.width": (0.45, 0.6, 0.8),
        "maps.rest": (0.3, 0.6, 1.0),
        "scan.warp": (0.75, 1.5, 2.5),
        "scan.hubness": (0.2, 0.5, 0.8),
        "scan.haste": (0.0, 0.1, 0.25),
    }),
    "prefilter": (hum.DEFAULTS, trials.hums, prefilter_ranks, {
        "prefilter.warp": (0.5, 1.0, 1.6),
        "prefilter.hubness": (0.2, 0.5, 0.8),
        "prefilter.haste": (0.0, 0.1, 0.3),
    }),
    "trace": (hum.DEFAULTS, lambda: trials.hums()[::2], trace_ranks, {
        "trace.warp": (0.5, 1.0, 2.0),
        "trace.drift": (1.0, 2.0, 4.0),
        "trace.accent": (0.0, 2.0, 4.0),
    }),
    "taps": (OnsetModel(), trials.taps, tap_ranks, {
        "floor": (0.15, 0.3, 0.5),
        "skipped": (1.0, 2.0, 3.5),
        "looseness": (0.05, 0.08, 0.12),
        "warp": (0.3, 0.6, 1.0),
        "tempo": (3.0, 10.0, 25.0),
        "hubness": (0.0, 0.3, 0.6),
    }),
    "played": (played.DEFAULTS, lambda: trials.played()[::3], played_ranks, {
        "prefilter.chance": (1.0, 2.5, 4.0, 6.0),
        "prefilter.warp": (0.8, 1.5, 2.5),
        "maps.adaptation": (0.0, 0.4, 0.7),
        "maps.floor": (0.15, 0.25, 0.4),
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
    for job in sys.argv[1:]:
        start, sample, ranks_of, choices = JOBS[job]
        print(choose(start, sample(), ranks_of, choices))
