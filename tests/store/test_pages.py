"""Checksums by page, and the compiled unpacking of notes against plain Python."""

from contextlib import nullcontext

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from qbt_fast.kernels import _pages
from qbt_fast.model.melodies import Line, Melodies
from qbt_fast.store.arrayfile import ArrayFile, write_arrays
from qbt_fast.store.faults import DamagedSegment
from qbt_fast.store.segment import Segment
from tests.store.tools import flip


@given(st.binary(min_size=40, max_size=400), st.integers(1, 70), st.data())
def test_a_range_fails_exactly_if_it_touches_a_bad_page(tmp_path_factory, content, page, data):
    path = tmp_path_factory.mktemp("pages") / "file.seg"
    write_arrays(path, {"bytes": np.frombuffer(content, np.uint8)}, {"bytes": page})
    body = -(-(20 + int.from_bytes(path.read_bytes()[12:16], "little")) // 64) * 64
    flip(path, body + (bad := data.draw(st.integers(0, len(content) - 1))))
    arrays = ArrayFile(path)
    for first in range(0, len(content) - 20, 7):
        touched = first // page <= bad // page <= (first + 19) // page
        with pytest.raises(DamagedSegment) if touched else nullcontext():
            arrays.partly("bytes", *np.array([[first], [first + 20]]))


@given(
    st.lists(st.lists(st.sampled_from([0, 60, 127, 61.5, np.nan]), min_size=1), min_size=1),
    st.lists(st.integers(0, 99)),
)
def test_any_rows_unpack_to_the_lines_that_were_packed(keys, picks):
    lines = [Line(np.arange(len(k)) / 3, np.float32(k), np.arange(len(k)) / 7) for k in keys]
    rows = np.array(picks, np.int64) % len(lines)
    found, expected = (
        Segment(Segment.pack([lines], [])).melodies(rows),
        Melodies.of(lines).take(rows),
    )
    for name in ("starts", "onsets", "pitches", "durations"):
        np.testing.assert_array_equal(getattr(found, name), getattr(expected, name), strict=True)


@given(st.integers(1, 5), st.lists(st.lists(st.integers(0, 40), min_size=2, max_size=2)))
def test_ranges_of_rows_are_copied_end_to_end(width, ranges):
    rows = np.arange(40 * width, dtype=np.uint8).reshape(40, width)
    firsts, stops = np.sort(np.array(ranges, np.int64).reshape(-1, 2)).T.copy()
    out = np.empty((sum(stops - firsts), width), np.uint8)
    _pages.copy_rows(rows, firsts, stops, out)
    assert out.tolist() == [rows[k].tolist() for pair in ranges for k in range(*sorted(pair))]
