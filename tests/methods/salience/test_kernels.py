from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from qbt_fast import backends
from qbt_fast.arrays import starts_of
from qbt_fast.kernels import (
    _line_frames,
    _line_scan,
    _onset_trace,
    _path_cues,
    _salience_prefilter,
    _salience_scan,
    _salience_trace,
)
from qbt_fast.kernels._job import Job
from qbt_fast.methods.blocks import BYTE_LANES, Sequences, interleave
from tests.methods.salience import naive

SEEDS = st.integers(0, 2**32 - 1)
# Around the widths of a vector, and longer songs before shorter ones, whose rows they leave behind.
LENGTHS = st.lists(st.sampled_from([0, 1, 7, 8, 9, 15, 16, 17, 31, 32, 33, 70]), max_size=3)


def random_steps(random, rows):
    counts = random.integers(1, 7, 2)
    steps = random.integers(0, 6, (counts.sum(), 7)).astype(np.int32)
    steps[:, :2] = random.integers(-1, rows, (len(steps), 2))
    steps[:, 5] *= random.integers(1, 9)
    return steps, starts_of(counts)


@given(SEEDS, LENGTHS, st.integers(0, 20))
def test_scanning_a_map_equals_its_twin(backend, seed, lengths, overhang):
    random, starts = np.random.default_rng(seed), starts_of(np.array(lengths, int))
    gains = random.integers(0, 256, (starts[-1], 5), np.uint8)
    steps, readings = random_steps(random, 5)
    keys = random.integers(0, 5, (len(lengths), 3), np.int32)
    found = np.empty((len(lengths), 2, 3, 4), np.float32)
    scan = backends.compiled(_salience_scan.scan_map)
    scan(gains, starts, 128, steps, readings, keys, overhang, found)
    for song, reading in np.ndindex(found.shape[:2]):
        own = (gains[starts[song] : starts[song + 1]].astype(int) - 128).tolist()
        program = steps[readings[reading] : readings[reading + 1]].tolist()
        expected = naive.scan_map(own, program, keys[song].tolist(), overhang, 3)
        assert found[song, reading] == pytest.approx(np.array(expected))


# Around the length of a tile too.
@given(SEEDS, st.lists(st.sampled_from([0, 1, 3, 4, 30, 127, 129]), max_size=2), st.integers(0, 9))
@settings(max_examples=15)
def test_scanning_a_map_in_every_key_equals_its_twin(backend, seed, lengths, overhang):
    random, starts = np.random.default_rng(seed), starts_of(np.array(lengths, int))
    gains = random.integers(0, 256, (starts[-1], 24), np.uint8)
    readings, scales = starts_of(random.integers(1, 5, 2)), random.integers(8, 125, 2, np.int32)
    steps = random.integers([-1, -1, 0, 0, 0], [24, 24, 5, 20, 160], (readings[-1], 5), np.int32)
    steps[steps[:, 2] > 2, 2] = 0
    found = np.empty((len(lengths), 2, 2, 4), np.float32)
    scan = backends.compiled(_salience_prefilter.scan_keys)
    scan(gains, starts, 96, steps, readings, scales, 128, overhang, found)
    for song, reading in np.ndindex(found.shape[:2]):
        own = gains[starts[song] : starts[song + 1]].tolist()
        program = steps[readings[reading] : readings[reading + 1]].tolist()
        expected = naive.scan_keys(own, 96, program, int(scales[reading]), 128, overhang, 2)
        assert found[song, reading] == pytest.approx(np.array(expected))


@given(SEEDS, st.lists(st.sampled_from([1, 3, 4, 5, 33, 270]), min_size=1, max_size=3))
@settings(max_examples=15)
def test_scanning_lines_equals_its_twin(backend, seed, lengths):
    random = np.random.default_rng(seed)
    lines = [random.integers(0, 13, length, np.uint8) for length in lengths]
    blocks, readings = interleave(Sequences.of(*lines), BYTE_LANES, 256), np.array([0, 1, 5])
    tables = random.integers(0, 128, (10, 16), np.uint8)
    tolls, penalties = random.integers(60, 230, 5, np.uint8), random.integers(0, 30, 2, np.uint8)
    # Whole numbers, so that sums are exact.
    profile = np.tile(random.integers(-3, 4, 12), 2).astype(np.float32)
    rules = {"start": 128, "keys": int(random.integers(1, 4)), "frames_per_key": 28}
    found = np.empty((2, 3, BYTE_LANES), np.int32)
    job = Job(blocks.values, blocks.starts, blocks.lengths, np.empty(BYTE_LANES, "f4"), int)
    scan = backends.compiled(_line_scan.scan_lines)
    scan(tables, readings, tolls, penalties, profile, rules, found, job)
    for reading, (first, stop) in enumerate(pairwise(readings)):
        clip = tables[2 * first : 2 * stop], tolls[first:stop], penalties[reading], profile
        for lane, line in enumerate(blocks.owners[: len(lines)]):
            expected = naive.scan_line(lines[line].tolist(), *(x.tolist() for x in clip), rules)
            assert tuple(found[reading, :, lane]) == expected


@given(SEEDS, st.integers(4, 40))
def test_the_cues_of_a_path_equal_their_twins(seed, count):
    random = np.random.default_rng(seed)
    gains, density = random.normal(size=(30, 48)).astype("f4"), random.random((30, 48), "f4")
    path = random.integers(0, 30, count), random.integers(0, 48, count)
    columns = np.cumsum(random.choice([0, 1, 1, 2, 9], count + 3))
    expected = naive.path_cues(gains, density, *path, columns)
    assert _path_cues.measure(gains, density, *path, columns) == pytest.approx(expected, abs=1e-5)


@given(SEEDS, st.integers(1, 8), st.integers(1, 6))
def test_a_trace_has_the_best_score_and_its_path_earns_it(backend, seed, rows, band):
    random, columns = np.random.default_rng(seed), rows + band - 1
    # Whole numbers, so that sums are exact.
    gains = random.integers(-9, 9, 80).astype(np.float32)
    offsets = random.integers(0, 32, rows), random.integers(0, 32, columns)
    accents = [random.integers(0, 3, count).astype(np.float32) for count in (rows, columns)]
    warps = random.integers(0, 4, rows).astype(np.float32)
    pauses = random.choice([0, 3, np.inf], rows).astype(np.float32)
    skips = random.integers(0, 2, columns).astype(np.float32)
    table, path = np.empty((rows, band + 2, 18), np.float32), np.empty((rows, 2), np.int64)
    score = backends.compiled(_salience_trace.trace)(
        gains, *offsets, *accents, warps, pauses, skips, 2, table, path
    )

    def gain(row, column, key):
        cell = gains[offsets[0][row] + offsets[1][column] + key]
        return cell + accents[0][row] * accents[1][column]

    assert score == naive.trace_score(gain, rows, band, warps, 2, pauses, skips)
    costs = 2 * np.abs(np.diff(path[:, 1])).sum()
    for row, (before, column) in enumerate(pairwise(path[:, 0]), 1):
        leap = pauses[row] + skips[before + 1 : column].sum()
        costs += {0: warps[row], 1: 0, 2: min(warps[row], leap)}.get(column - before, leap)
    assert sum(gain(row, *cell) for row, cell in enumerate(path)) - costs == score


@given(SEEDS, st.integers(1, 5), st.integers(1, 45))
def test_a_trace_of_taps_has_the_best_score_and_its_path_earns_it(backend, seed, taps, frames):
    random = np.random.default_rng(seed)
    arriving, leaving = random.integers(-9, 9, (2, frames)).astype(np.float32)
    intervals = np.cumsum(random.integers(1, 4, (taps - 1, 3)), axis=1)
    costs = random.integers(0, 5, intervals.shape).astype(np.float32)
    table, path = np.empty((taps, frames), np.float32), np.empty(taps, np.int64)
    score = backends.compiled(_onset_trace.trace)(arriving, leaving, intervals, costs, table, path)
    assert score == naive.onset_trace_score(arriving, leaving, intervals, costs)
    if np.isfinite(score):
        paid = costs[intervals == np.diff(path)[:, None]].sum()
        assert arriving[path[1:]].sum() + leaving[path[:-1]].sum() - paid == score


@given(SEEDS, st.sampled_from([1, 2]))
def test_lines_are_sampled_by_their_median_note_at_any_tempo(seed, per_note):
    random = np.random.default_rng(seed)
    lines = [random.permutation([1] * 7 + [0.5, 0.5, 2, 3, 20]) for _ in range(3)]
    onsets = [np.cumsum(np.append(0, line)) * random.uniform(0.05, 2) for line in lines]
    counts, starts = np.empty(39, np.int64), starts_of(np.array([13, 0, 13, 13]))
    _line_frames.count_frames(np.concatenate(onsets), starts, per_note, 8, counts)
    for line, found in zip(lines, counts.reshape(3, -1), strict=True):
        ends = np.cumsum(np.append(np.minimum(line, 8), 2)) * per_note
        assert np.cumsum(found).tolist() == np.ceil(ends - 0.5).tolist()
