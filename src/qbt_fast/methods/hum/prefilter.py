"""The prefilters of `key-following`: a simpler recurrence in 8 bits."""

import numpy as np

from qbt_fast.arrays import Bytes, Float64s, Int64s
from qbt_fast.kernels import _hum_inputs, _hum_prefilter
from qbt_fast.methods.blocks import BYTE_LANES, Encoding, Sequences
from qbt_fast.methods.hum.costs import Costs
from qbt_fast.methods.hum.lattice import cue_costs
from qbt_fast.methods.hum.prefilter_costs import PrefilterCosts
from qbt_fast.methods.hum.spans import Spans
from qbt_fast.methods.passages import packed, ranges, unpacked
from qbt_fast.methods.scanner import Scanner
from qbt_fast.model.melodies import Melodies

_MOST_STEPS_PER_NAT = 4.0
_STEPS_PER_SEMITONE, _STEPS_PER_OCTAVE_OF_LENGTH = 3, 6
_LONGEST_NOTE, _LONGEST_RUN, _TICK = 1.3, 2.6, 0.01
# Added to lengths before their logarithm is taken, since short ones are timed loosely.
_SLACK_SECONDS = 0.12
# Leaves room below a path's first cost for the rewards that it earns.
_HEADROOM = 5.0
# Sound that costs more than this to leave out is not left out, which spares most rows the test.
_MAX_EDGE_COST = 22.0
_STEPS = np.arange(16)


def _length_codes(seconds: Float64s) -> Bytes:
    octaves: Float64s = np.log2(1 + np.minimum(seconds, _LONGEST_RUN) / _SLACK_SECONDS)
    return np.rint(_STEPS_PER_OCTAVE_OF_LENGTH * octaves).astype(np.uint8)


def _describe_runs(melodies: Melodies, same_pitch: float) -> Sequences:
    starts = np.empty(len(melodies) + 1, np.int64)
    values = np.empty((len(melodies.onsets) + len(melodies), 3), np.uint8)
    scales = {
        "steps_per_semitone": _STEPS_PER_SEMITONE,
        "same_pitch": same_pitch,
        "longest_note": _LONGEST_NOTE,
        "tick": _TICK,
    }
    codes = _length_codes(np.arange(0, _LONGEST_RUN + _TICK, _TICK))
    notes = melodies.starts, melodies.onsets, melodies.pitches, melodies.durations
    _hum_inputs.describe_runs(*notes, scales, codes, starts, values)
    return Sequences(starts, values[: starts[-1]])


def describe_changes(melodies: Melodies) -> Sequences:
    """Three bytes for each run of one pitch: its leap, length and phrase-boundary strength."""
    return _describe_runs(melodies, same_pitch=0.5)


def describe_every_note(melodies: Melodies) -> Sequences:
    """The same for each note, repeated or not."""
    return _describe_runs(melodies, same_pitch=0.0)


CHANGES = Encoding("key-following-changes-2", describe_changes, BYTE_LANES, overlap=64)
EVERY_NOTE = Encoding("key-following-bytes-1", describe_every_note, BYTE_LANES, 64, scattered=True)


def notes_of_changes(notes: Sequences, hints: Int64s) -> tuple[Int64s, Int64s]:
    """The `Narrowing` of `EVERY_NOTE` to passages that were found in `CHANGES`."""
    firsts, stops = unpacked(hints)
    _hum_inputs.notes_of_runs(notes.starts, notes.values, _STEPS_PER_SEMITONE, firsts, stops)
    return ranges(notes, np.where(hints, packed(firsts, stops), 0))


def prefilter(spans: Spans, costs: PrefilterCosts, full: Costs, nats_per_row: float = 0) -> Scanner:
    """The 8-bit scan for one query, which scores -255 to 0. `full` weighs the onset cues.

    Its steps are coarse enough that a path which costs `nats_per_row` still has a score.
    """
    sources, targets, rows = spans.sources, spans.targets, len(spans.clock)
    steps = min(255 / (_HEADROOM + nats_per_row * rows), _MOST_STEPS_PER_NAT)
    pitch_weight = costs.pitch_weight * spans.weighted_duration**costs.mass_power
    timing_weight = costs.timing_weight * np.where(targets == rows - 1, costs.last_timing, 1)
    own = costs.scatter * spans.scatter - costs.note_reward * pitch_weight
    own += costs.onset_share * cue_costs(spans, full, "onset")[sources]
    ideal = spans.cheapest_cuts(own)[0]
    own -= ideal[targets] - ideal[sources]
    off_pitch = np.log2(1 + (_STEPS / _STEPS_PER_SEMITONE) ** 2 / costs.pitch_noise)
    off_time = np.log2(1 + (_STEPS / _STEPS_PER_OCTAVE_OF_LENGTH) ** 2 / costs.length_noise)
    span_costs = np.empty((len(own), 2, 16))
    span_costs[:, 0] = own[:, None] + pitch_weight[:, None] * off_pitch
    span_costs[:, 1] = timing_weight[:, None] * off_time

    codes = np.empty((len(own), 2), np.uint8)
    # Counted from one of the spans, so that written semitones fall on whole steps.
    semitones = spans.pitch - np.sort(spans.pitch)[len(own) // 2]
    codes[:, 0] = np.rint(128 + _STEPS_PER_SEMITONE * np.clip(semitones, -30, 30))
    codes[:, 1] = _length_codes(spans.seconds)

    # A path's first note sets its key, so the best span for that is the same in every song.
    sound = spans.weighted_clock + costs.unsteady * (spans.clock - spans.weighted_clock)
    entry = costs.skip * sound[sources] + own
    first = np.lexsort((entry, targets))[spans.firsts[1:-1]]
    edges = np.zeros((rows, 4))
    edges[1:, 0] = entry[first] + _HEADROOM
    edges[:, 1] = costs.skip * (sound[-1] - sound)
    edges[1:, 2] = costs.extra + costs.extra_seconds * (sound[1:] - sound[:-1])
    edges[:, :2][edges[:, :2] > _MAX_EDGE_COST] = np.inf
    edges[:, 3] = costs.repeat_any + costs.repeat_share * cue_costs(spans, full, "repeat")
    boundaries = np.hstack([_in_bytes(edges, steps), codes[np.append(0, first)]])
    by_span, by_note = _in_bytes(span_costs, steps), _in_bytes(_tables(costs), steps)
    arguments = codes, by_span, sources, spans.firsts, boundaries, by_note
    return Scanner(_hum_prefilter.prefilter, arguments)


def _tables(costs: PrefilterCosts) -> Float64s:
    """(4, 16) costs of starting at, ending at, missing and leaping to a note, by code."""
    tables = np.empty((4, 16))
    tables[0] = costs.start + costs.phrase_start * _STEPS / 14
    tables[1] = costs.phrase_end * (_STEPS / 14 - 1)
    tables[:2, 15] = 0
    seconds = _SLACK_SECONDS * (2 ** (_STEPS / _STEPS_PER_OCTAVE_OF_LENGTH) - 1)
    tables[2] = costs.miss + costs.miss_seconds * seconds
    tables[3] = costs.leap_reward * np.maximum(_STEPS / _STEPS_PER_SEMITONE - 2, 0) / 3
    return tables


def _in_bytes(nats: Float64s, steps_per_nat: float) -> Bytes:
    return np.minimum(np.maximum(nats * steps_per_nat + 0.5, 0), 255).astype(np.uint8)
