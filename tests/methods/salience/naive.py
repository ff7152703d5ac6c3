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


def summary(rows):
    """From each key's last row: the best score, its key, its frame, and the mean best."""
    best = [max(column) for column in zip(*rows, strict=True)]
    key = [max(row) for row in rows].index(max(best))
    return [max(best), key, best.index(max(best)), sum(best) / len(best)]


def scan_map(gains, steps, keys, overhang):
    def in_key(key):
        def gain(pitch, at):
            inside = pitch >= 0 and 0 <= at < len(gains)
            return gains[at][(pitch + key) % len(gains[at])] if inside else 0

        return last_row(gain, max(len(gains) + overhang, 1), steps)

    return summary([in_key(key) for key in keys])


def scan_tune(classes, tables, steps):
    def in_key(table):
        def gain(row, at):
            return table[row][classes[at]] if 0 <= at < len(classes) else 0

        return last_row(gain, max(len(classes), 1), steps)

    return summary([in_key(table) for table in tables])


def trace_score(gain, rows, band, warps, key_cost):
    """`gain(row, column, key)`; the best score of a path through the band."""
    cells = {(column, key): gain(0, column, key) for column in range(band) for key in range(16)}
    for row in range(1, rows):
        moves = ((1, 0, 0), (0, 0, warps[row]), (2, 0, warps[row]))
        moves += ((1, 1, key_cost), (1, -1, key_cost))
        cells = {
            (column, key): gain(row, column, key)
            + max(cells.get((column - by, key + to), -math.inf) - cost for by, to, cost in moves)
            for column in range(row, row + band)
            for key in range(16)
        }
    return max(cells.values())
