"""Exact `dtw` and `ladtw` scores, from only those of a song's keys that their bounds leave open."""

from dataclasses import replace

import numpy as np

from qbt_fast.arrays import Float32s, Int64s, spread, starts_of
from qbt_fast.methods.blocks import BYTE_LANES, FLOAT_LANES, Blocks, Sequences, lay_out
from qbt_fast.methods.papers.wang.bound import UNBOUNDED, to_codes
from qbt_fast.methods.scanner import Scanner

# Each piece is copied once for every key, so only so many blocks are taken at a time.
_BLOCKS = 4


def scan_likely_keys(exact: Scanner, bound: Scanner, blocks: Blocks) -> Float32s:
    """The same as ``exact.scan(blocks)``. `bound` is the `warping_bound` of its arguments."""
    firsts = range(0, len(blocks), _BLOCKS)
    return np.concatenate([_scan(exact, bound, blocks.part(k, k + _BLOCKS)) for k in firsts])


def _scan(exact: Scanner, bound: Scanner, blocks: Blocks) -> Float32s:
    lanes, margin = np.flatnonzero(blocks.lengths), bound.arguments[1]["margin"]
    places = zip(*np.divmod(lanes, blocks.width), blocks.lengths[lanes], strict=True)
    pieces = Sequences.of(*(blocks.values[blocks.starts[b] :][:n, :, k] for b, k, n in places))
    codes = to_codes(pieces)
    highest = codes.values[codes.starts[:-1], 1].astype(np.int64)
    low, high = int(codes.values[:, 0].min()), int(codes.values[:, 0].max())
    fits_a_byte = low - highest.max() - margin >= 0 and high + margin <= 255
    if UNBOUNDED in highest or not fits_a_byte:
        return exact.scan(blocks)

    # A trial is one piece in one key.
    counts = highest + 2 * margin + 1
    owners, keys = np.arange(len(lanes)).repeat(counts), spread(0 * counts, counts) - margin
    bounds = _in_keys(_with(bound, margin=0), codes, owners, keys, BYTE_LANES)
    exact = _with(exact, key_margin=0)
    likeliest = np.lexsort((-bounds, owners))[starts_of(counts)[:-1]]
    best = _in_keys(exact, pieces, owners[likeliest], keys[likeliest], FLOAT_LANES)
    bounds[likeliest] = -np.inf
    if len(rest := np.flatnonzero(bounds > best[owners])):
        others = _in_keys(exact, pieces, owners[rest], keys[rest], FLOAT_LANES)
        np.maximum.at(best, owners[rest], others)
    scores = np.full(len(blocks.lengths), -np.inf, np.float32)
    scores[lanes] = best
    return scores


def _with(scanner: Scanner, **costs: int) -> Scanner:
    query, usual = scanner.arguments
    return replace(scanner, arguments=(query, usual | costs))


def _in_keys(
    scanner: Scanner, pieces: Sequences, owners: Int64s, keys: Int64s, width: int
) -> Float32s:
    """The score of each of these pieces when it is lowered by its key, and tried in no other."""
    blocks = lay_out(pieces, owners, 0 * owners, np.diff(pieces.starts)[owners], width)
    shifts = np.pad(keys, (0, -len(keys) % width)).astype(blocks.values.dtype).reshape(-1, width)
    blocks.values[:, 0] -= shifts.repeat(np.diff(blocks.starts), axis=0)
    blocks.values[:, 1] = 0
    return scanner.scan(blocks)[: len(owners)]
