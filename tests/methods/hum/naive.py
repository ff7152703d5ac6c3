"""The recurrences of docs/methods/humming.md, on whole tables of plain Python numbers."""

import math
from itertools import pairwise
from typing import NamedTuple


class State(NamedTuple):
    cost: float
    pitch: float = 0.0
    key_doubt: float = 1.0
    tempo: float = 1.0
    tempo_doubt: float = 1.0
    owed: float = 0.0


def rough_log2(value):
    mantissa, exponent = math.frexp(value)
    return exponent - 2 + 2 * mantissa


def follow(spans, sources, firsts, boundaries, c, notes):
    """`notes` are the rows of `describe_notes`, and `c` the `Costs`."""
    pitches, lengths, rests, phrases = zip(*notes, strict=True)
    leaps = [0, *(b - a for a, b in pairwise(pitches))]
    sizes = [min(abs(leap), 12) for leap in leaps]
    excess = [min(max(length - c.longest, 0), 2) for length in lengths]
    beats = [min(x, c.longest) + c.overlong * e for x, e in zip(lengths, excess, strict=True)]

    def timing_noise(j, tempo):
        noise = c.onset_noise + c.rest_noise * rests[j] + c.excess_noise * excess[j]
        return noise + c.length_noise * (tempo * beats[j]) ** 2

    def sing(state, j, source, span):
        pitch, seconds, pitch_weight, timing_weight, own = span
        pitch_weight, timing_weight = pitch_weight * 2**23, timing_weight * 2**23
        onset, repeat, breath = boundaries[source][3:]
        expected = state.tempo * beats[j]
        sharp, late = pitch - state.pitch, seconds - expected - state.owed
        pitch_variance = state.key_doubt + c.pitch_noise + c.leap_noise * sizes[j]
        noise = timing_noise(j, state.tempo)
        variance = noise + state.tempo_doubt * expected**2
        cost = (
            state.cost
            + own
            + onset
            + repeat * (sizes[j] < 0.5)
            + breath * (min(beats[j - 1], 1) if j else 0)
            + pitch_weight * (rough_log2(1 + sharp**2 / pitch_variance) + 127)
            + timing_weight * (rough_log2(1 + late**2 / variance) + 127)
            + c.pitch_spread * rough_log2(min(pitch_variance, 4))
            + c.timing_spread * rough_log2(50 * variance)
        )
        key_noise = c.key_noise + c.key_caution * sharp**2 / (state.key_doubt + c.pitch_noise)
        key_gain = state.key_doubt / (state.key_doubt + key_noise / pitch_weight)
        drift = c.key_drift + c.leap_drift * sizes[j + 1] + c.pause_drift * abs(phrases[j + 1])
        noise *= 1 + c.tempo_caution * late**2 / variance
        gain = state.tempo_doubt / (state.tempo_doubt * expected**2 + noise)
        return State(
            cost,
            state.pitch + key_gain * sharp + leaps[j + 1],
            state.key_doubt * (1 - key_gain) + drift,
            min(max(state.tempo * (1 + gain * expected * late), 0.3), 3.3),
            noise * gain + c.tempo_drift,
        )

    table, best = {}, math.inf
    for j, phrase in enumerate(phrases):
        for row, (lead, tail, extra, *_) in enumerate(boundaries):
            ways = [State(math.inf)]
            if j:
                for k in range(firsts[row], firsts[row + 1]):
                    ways.append(sing(table[sources[k], j - 1], j - 1, sources[k], spans[k]))
                left = table[row, j - 1]
                owed = left.tempo * beats[j - 1] + left.owed
                miss = c.miss + c.miss_repeat * (sizes[j] < 0.5) + c.miss_seconds * min(owed, 1)
                pitch = left.pitch + leaps[j]
                ways.append(left._replace(cost=left.cost + miss, pitch=pitch, owed=owed))
            if row:
                ways.append(table[row - 1, j]._replace(cost=table[row - 1, j].cost + extra))
            ending = tail * (1 if lengths[j] else c.overrun) + c.phrase_end * max(phrase, 0)
            best = min(best, min(way.cost for way in ways) + ending)
            start = c.overrun * lead if phrase < 0 else c.start + c.phrase_start * phrase + lead
            ways.append(State(start, 0, 1e5, c.tempo, c.tempo_doubt))
            table[row, j] = min(ways, key=lambda way: way.cost)
    return -best


def prefilter(spans, span_costs, sources, firsts, boundaries, tables, notes):
    """`notes` are the rows of `describe_runs`. Of equal costs, the later way wins."""

    def distance(a, b):
        return min((a - b) % 256, (b - a) % 256, 15)

    def midpoint(a, b):
        return (a % 256 + b % 256 + 1) // 2

    starts, ends, misses, rewards = tables
    table, best, nowhere = {}, 255, (255, 255, 255)
    for j in range(1, len(notes)):
        (leap, length, phrase), (_, last_length, last_phrase) = notes[j], notes[j - 1]
        above = nowhere
        for row in range(1, len(boundaries)):
            lead, tail, extra, repeat, first_pitch, first_length = boundaries[row]
            ways = []
            for k in range(firsts[row], firsts[row + 1]):
                cost, pitch, span = table.get((sources[k], j - 1), nowhere)
                sung_pitch, sung_length = spans[k][0], spans[k][1] + 96
                cost += span_costs[k][0][distance(sung_pitch, pitch)]
                cost += span_costs[k][1][distance(sung_length, span)]
                span = midpoint(midpoint(sung_length - 1, span) - j % 2, span)
                ways.append((cost, midpoint(sung_pitch - j % 2, pitch), span))
            cost, *beliefs = table.get((row, j - 1), nowhere)
            ways.append((cost + misses[min(last_length, 15)], *beliefs))
            span = midpoint(first_length + 96, last_length + 96)
            ways.append((starts[last_phrase] + lead, first_pitch, span))
            ways.append((above[0] + extra, *above[1:]))
            if not any(boundary[0] < 255 for boundary in boundaries[row:]):
                del ways[-2]
            above = min(((min(way[0], 255), *way[1:]) for way in ways[::-1]), key=lambda w: w[0])
            cost, pitch, span = above
            best = min(best, cost + tail + ends[phrase])
            cost = max(min(cost + repeat * (leap == 0), 255) - rewards[distance(leap, 0)], 0)
            table[row, j] = cost, (pitch + leap) % 256, (span + length - last_length) % 256
    return -best
