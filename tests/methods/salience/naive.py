"""The salience kernels, cell by cell."""

import math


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


def scan_tune(classes, tables, keys, steps):
    def in_key(table):
        def gain(row, at):
            return table[row][classes[at]] if 0 <= at < len(classes) else 0

        return last_row(gain, max(len(classes), 1), steps)

    return summary([in_key(tables[key]) for key in keys], keys, 1, 0)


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
