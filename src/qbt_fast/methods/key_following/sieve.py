"""The first pass over a large collection: key following in bytes, on changes of pitch alone."""

import numpy as np

from qbt_fast import _follow_bytes, _hum_inputs, backends
from qbt_fast.arrays import Bytes, Float32s, Float64s
from qbt_fast.melodies import Melodies
from qbt_fast.methods.blocks import Blocks, Encoding, Sequences
from qbt_fast.methods.key_following.costs import SieveCosts
from qbt_fast.methods.key_following.lattice import describe_notes
from qbt_fast.methods.key_following.spans import Spans

#: Byte costs per nat.
UNIT = 4.0
_STEPS_PER_SEMITONE, _STEPS_PER_OCTAVE_OF_LENGTH = 3, 6
_LONGEST_NOTE, _LONGEST_RUN, _TICK = 1.3, 2.6, 0.01
# Added to lengths before their logarithm is taken, since short ones are timed loosely.
_SLACK_SECONDS = 0.12
# Leaves room below a path's first cost for the rewards that it earns.
_HEADROOM = 5.0
_STEPS = np.arange(16)


def _length_codes(seconds: Float64s) -> Bytes:
    octaves: Float64s = np.log2(1 + np.minimum(seconds, _LONGEST_RUN) / _SLACK_SECONDS)
    return np.rint(_STEPS_PER_OCTAVE_OF_LENGTH * octaves).astype(np.uint8)


def describe_changes(melodies: Melodies) -> Sequences:
    """Each run of one pitch as three bytes: its leap, its length and its place in its phrase."""
    notes = describe_notes(melodies)
    starts, values = np.empty_like(notes.starts), np.empty((len(notes.values), 3), np.uint8)
    codes = _length_codes(np.arange(0, _LONGEST_RUN + _TICK, _TICK))
    _hum_inputs.describe_changes(
        notes.starts, notes.values, _STEPS_PER_SEMITONE, _LONGEST_NOTE, _TICK, codes, starts, values
    )
    return Sequences(starts, values[: starts[-1]])


CHANGES = Encoding("key-following-changes-1", describe_changes, width=64, overlap=64)


class Sieve:
    """The rough recurrence for one query, whose spans should be few."""

    def __init__(self, spans: Spans, costs: SieveCosts) -> None:
        sources, targets, rows = spans.sources, spans.targets, len(spans.clock)
        pitch_weight = costs.pitch_weight * spans.mass**costs.mass_power
        timing_weight = costs.timing_weight * np.where(targets == rows - 1, costs.last_timing, 1)
        own = costs.scatter * spans.scatter - costs.note_reward * pitch_weight
        ideal = spans.cheapest_cuts(own)[0]
        own -= ideal[targets] - ideal[sources]
        off_pitch = np.log2(1 + (_STEPS / _STEPS_PER_SEMITONE) ** 2 / costs.pitch_noise)
        off_time = np.log2(1 + (_STEPS / _STEPS_PER_OCTAVE_OF_LENGTH) ** 2 / costs.length_noise)
        prices = np.empty((len(own), 2, 16))
        prices[:, 0] = own[:, None] + pitch_weight[:, None] * off_pitch
        prices[:, 1] = timing_weight[:, None] * off_time

        codes = np.empty((len(own), 2), np.uint8)
        # From a note that is really sung, so that whole semitones fall on whole steps.
        semitones = spans.pitch - np.sort(spans.pitch)[len(own) // 2]
        codes[:, 0] = np.rint(128 + _STEPS_PER_SEMITONE * np.clip(semitones, -30, 30))
        codes[:, 1] = _length_codes(spans.seconds)

        # A path's first note sets its key, so the best span for that is the same in every song.
        sound = spans.heard + costs.unsteady * (spans.clock - spans.heard)
        opening = costs.lead * sound[sources] + own
        first = np.lexsort((opening, targets))[spans.firsts[1:-1]]
        edges = np.zeros((rows, 3))
        edges[1:, 0] = opening[first] + _HEADROOM
        edges[:, 1] = costs.tail * (sound[-1] - sound)
        edges[1:, 2] = costs.extra + costs.extra_seconds * (sound[1:] - sound[:-1])
        boundaries = np.hstack([_in_bytes(edges), codes[np.append(0, first)]])
        self.arguments = codes, _in_bytes(prices), sources, spans.firsts, boundaries, _tables(costs)

    def scan(self, blocks: Blocks) -> Float32s:
        """The score of every lane, from -255 to 0."""
        scores = np.empty(len(blocks.lengths), np.float32)
        kernel = backends.compiled(_follow_bytes.follow_roughly)
        kernel(*self.arguments, blocks.values, blocks.starts, blocks.lengths, scores)
        return scores


def _tables(costs: SieveCosts) -> Bytes:
    """What starting, ending, missing and reaching a note add, by its codes."""
    tables = np.empty((4, 16))
    tables[0] = costs.start + costs.phrase_start * _STEPS / 14
    tables[1] = costs.phrase_end * (_STEPS / 14 - 1)
    tables[:2, 15] = 0
    seconds = _SLACK_SECONDS * (2 ** (_STEPS / _STEPS_PER_OCTAVE_OF_LENGTH) - 1)
    tables[2] = costs.miss + costs.miss_seconds * seconds
    tables[3] = costs.leap_reward * np.maximum(_STEPS / _STEPS_PER_SEMITONE - 2, 0) / 3
    return _in_bytes(tables)


def _in_bytes(nats: Float64s) -> Bytes:
    return np.minimum(np.maximum(nats * UNIT + 0.5, 0), 255).astype(np.uint8)
