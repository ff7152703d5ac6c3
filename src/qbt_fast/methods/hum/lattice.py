"""The inputs of the key-following kernel: encoded songs, and a query's lattice of spans."""

from dataclasses import replace
from typing import Literal

import numpy as np

from qbt_fast.arrays import Float64s, spread, starts_of
from qbt_fast.kernels import _follow_key, _hum_inputs
from qbt_fast.methods.alignment import Aligner
from qbt_fast.methods.blocks import Encoding, Sequences
from qbt_fast.methods.hum.costs import Costs
from qbt_fast.methods.hum.frames import MOST_SECONDS
from qbt_fast.methods.hum.spans import CUES, MOST_ROWS, Spans
from qbt_fast.model.melodies import Melodies

#: Steps above this sing a note, over as many rows as they exceed it by.
MISSED_NOTE = 2
_MOVES = np.array([(0, 0), (1, 0), *((rows, 1) for rows in range(MOST_ROWS + 1))], np.int32)
# A float32's bits, read as an integer, are about 2**23 * (log2 + 127).
_LOG_SCALE, _LOG_OFFSET = 2.0**-23, 127


def describe_notes(melodies: Melodies) -> Sequences:
    """(pitch, seconds, rest, phrase-boundary strength) for each note, and a row to end a line."""
    starts = np.empty(len(melodies) + 1, np.int64)
    values = np.empty((len(melodies.onsets) + len(melodies), 4), np.float32)
    _hum_inputs.describe_notes(
        melodies.starts, melodies.onsets, melodies.pitches, melodies.durations, starts, values
    )
    return Sequences(starts, values[: starts[-1]])


def describe_twice(melodies: Melodies) -> Sequences:
    """The same, with every short line played a second time."""
    firsts, lasts = melodies.starts[:-1], melodies.starts[1:] - 1
    periods = melodies.onsets[lasts] + melodies.durations[lasts] - melodies.onsets[firsts]
    times = np.where(periods < MOST_SECONDS, 2, 1)
    twice = melodies.take(np.repeat(np.arange(len(melodies)), times))
    delays = spread(np.zeros_like(times), times) * np.repeat(periods, times)
    onsets = twice.onsets + np.repeat(delays, twice.lengths)
    return describe_notes(replace(twice, starts=twice.starts[starts_of(times)], onsets=onsets))


NOTES = Encoding("key-following-notes-1", describe_notes)
NOTES_TWICE = Encoding("key-following-notes-twice-1", describe_twice)


def aligner(spans: Spans, costs: Costs) -> Aligner:
    """The key-following recurrence for one query.

    Costs are relative to the query's own cheapest segmentation, so a song with just those notes
    would score about 0, however rough the singing.
    """
    rows, sources, targets = len(spans.clock), spans.sources, spans.targets
    pitch_weight = costs.pitch_weight * spans.weighted_duration**costs.mass_power
    timing_weight = costs.timing_weight * np.where(targets == rows - 1, costs.last_timing, 1)
    onset = cue_costs(spans, costs, "onset")
    own = costs.scatter * spans.scatter - costs.note_reward * pitch_weight
    ideal = spans.cheapest_cuts(own + onset[sources])[0]

    table = np.empty((len(sources), 5), np.float32)
    table[:, 0] = spans.pitch - spans.pitch[0]
    table[:, 1] = spans.seconds
    table[:, 2] = pitch_weight * _LOG_SCALE
    table[:, 3] = timing_weight * _LOG_SCALE
    table[:, 4] = (
        own - (ideal[targets] - ideal[sources]) - _LOG_OFFSET * (pitch_weight + timing_weight)
    )

    unsteady = spans.clock - spans.weighted_clock
    sound = spans.weighted_clock + costs.unsteady * unsteady
    boundaries = np.zeros((rows, 6), np.float32)
    boundaries[:, 0] = costs.skip * sound
    boundaries[:, 1] = costs.skip * (sound[-1] - sound)
    boundaries[1:, 2] = costs.extra + costs.extra_seconds * (sound[1:] - sound[:-1])
    boundaries[:, 3] = onset
    boundaries[1:, 4] = cue_costs(spans, costs, "repeat")[1:]
    boundaries[:, 5] = costs.breath * spans.cues[:, CUES.index("silence")]
    arguments = (table, sources, spans.firsts, boundaries, vars(costs))
    return Aligner(_follow_key.follow, arguments, rows, min(2 * rows, NOTES.overlap), _MOVES)


def cue_costs(spans: Spans, costs: Costs, kind: Literal["onset", "repeat"]) -> Float64s:
    """For each boundary, the cost of an onset there, or the extra cost of a repeated pitch."""
    weights = [getattr(costs, f"{kind}_{cue}", 0.0) for cue in CUES]
    totals: Float64s = np.einsum("bs,s->b", spans.cues, weights)
    return totals
