"""The salience kernels, cell by cell."""

import math

import numpy as np


def last_row(gain, frames, steps):
    """`gain(column of a step, frame)`; frames before the song's first hold 0."""
    row = [0] * frames
    for early, late, lag, short, usual, long, penalty in steps:
        moves = ((usual, 0), (short, penalty), (long, penalty))
        row = [
            gain(early, at - lag)
            + gain(late, at)
            + max((row[at - move] if at >= move else 0) - cost for move, cost in moves)
            for at in range(frames)
        ]
    return row


def summary(rows, keys, passages, apart):
    """From each key's last row, for each passage: its score, key and frame, and the mean best."""
    columns = list(zip(*rows, strict=True))
    best = [max(column) for column in columns]
    mean, found = sum(best) / len(best), []
    for _ in range(passages):
        end = best.index(max(best))
        found.append([best[end], keys[columns[end].index(max(columns[end]))], end, mean])
        best = [-32768 if abs(at - end) <= apart else score for at, score in enumerate(best)]
    return found


def scan_map(gains, steps, keys, overhang, passages):
    def in_key(key):
        def gain(pitch, at):
            inside = pitch >= 0 and 0 <= at < len(gains)
            return gains[at][(pitch + key) % len(gains[at])] if inside else 0

        return last_row(gain, max(len(gains) + overhang, 1), steps)

    return summary([in_key(key) for key in keys], keys, passages, overhang)


def last_byte_row(gain, frames, steps, start):
    """The same in saturating bytes. A path may begin before the song, but a leap may not."""
    row, outside = [start] * frames, start
    for early, late, kind, penalty, toll in steps:
        before = dict(enumerate(row))
        for at in range(frames):
            short, usual, long = (
                before.get(at - move, outside) for move in ((0, 2, 4) if kind else (1, 2, 3))
            )
            row[at] = max(usual, short - penalty, long - penalty)
            if kind == 0:
                row[at] = min(max(row[at] - toll, 0) + gain(early, at - 1) + gain(late, at), 255)
            elif kind == 2:
                leaps = (before[k] - penalty - (at // 4 - k // 4) for k in range(at))
                row[at] = max([before[at], *leaps])
        if kind == 0:
            outside = min(max(outside - toll, 0) + 2 * gain(-1, 0), 255)
    return row


def scan_keys(gains, zero, steps, scale, start, overhang, passages):
    def in_key(key):
        def gain(pitch, at):
            inside = pitch >= 0 and 0 <= at < len(gains)
            return ((gains[at][(pitch + key) % 24] if inside else zero) * scale + 128) // 256

        return last_byte_row(gain, max(len(gains) + overhang, 1), steps, start)

    found = summary([in_key(key) for key in range(24)], range(24), passages, overhang)
    # Where no passage is left, the key is 0.
    return [[score, key * (score >= 0), *rest] for score, key, *rest in found]


def scan_line(classes, tables, tolls, penalty, profile, rules):
    """The best sum, its key and its last column. Classes from 12 up have no pitch."""
    fits = [sum(profile[k + key] for k in classes if k < 12) for key in range(12)]
    tried = rules["keys"] + len(classes) // rules["frames_per_key"]
    steps = [(2 * k, 2 * k + 1, 0, penalty, toll) for k, toll in enumerate(tolls)]
    best = (0, 0, 0)
    for key in sorted(range(12), key=lambda key: -fits[key])[:tried]:
        # Frames without a pitch, more than any path can reach, stand for what lies before the line.
        moved = [12] * 4 * len(steps) + [(k + key) % 12 if k < 12 else 12 for k in classes]
        row = last_byte_row(
            lambda row, at, moved=moved: tables[row][moved[max(at, 0)]],
            len(moved),
            steps,
            rules["start"],
        )[4 * len(steps) :]
        if max(row) > best[0]:
            best = max(row), key, row.index(max(row))
    return best


def path_cues(gains, density, frames, bins, columns):
    count, gained = len(frames), gains[frames, bins]
    shares = np.bincount(bins, minlength=48) / count
    rarity = [1 / (0.05 + sum(shares[(k + by) % 48] for by in range(-2, 3))) for k in bins]
    quarters = [gained[k * count // 4 : (k + 1) * count // 4].sum() for k in range(4)]
    advances, rows = np.diff(columns, prepend=columns[0]), np.arange(len(columns))
    steady = np.cumsum(np.where(advances > 2, 1, advances))
    strayed = steady - np.polyval(np.polyfit(rows, steady, 1), rows)
    return (
        gained.mean(),
        gains[frames].mean(axis=0) @ shares,
        density[frames, bins].mean() / (8 * density[frames].mean() + 0.4),
        np.average(gained, weights=rarity),
        min(quarters) * 4 / count,
        np.linalg.norm(strayed) / len(rows),
    )


def trace_score(gain, rows, band, warps, key_cost, pauses, skips):
    """`gain(row, column, key)`; the best score of a path through the band."""

    def leaps(row, column):
        for by in range(2, column + 1):
            yield by, 0, pauses[row] + sum(skips[column - by + 1 : column])

    cells = {(column, key): gain(0, column, key) for column in range(band) for key in range(16)}
    for row in range(1, rows):
        moves = ((1, 0, 0), (0, 0, warps[row]), (2, 0, warps[row]))
        moves += ((1, 1, key_cost), (1, -1, key_cost))
        cells = {
            (column, key): gain(row, column, key)
            + max(
                cells.get((column - by, key + to), -math.inf) - cost
                for by, to, cost in (*moves, *leaps(row, column))
            )
            for column in range(row, row + band)
            for key in range(16)
        }
    return max(cells.values())


def onset_trace_score(arriving, leaving, intervals, costs):
    scores = dict.fromkeys(range(len(arriving)), 0)
    for lengths, prices in zip(intervals, costs, strict=True):
        scores = {
            at: arriving[at]
            + max(
                scores[at - by] + leaving[at - by] - cost if by <= at else -math.inf
                for by, cost in zip(lengths, prices, strict=True)
            )
            for at in scores
        }
    return max(scores.values())
