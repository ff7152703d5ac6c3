import numpy as np
import pytest

from qbt_fast.cli.live.keyboard import split_keys
from qbt_fast.cli.live.presses import Presses


def taps_of(events):
    presses = Presses()
    for key, time in events:
        presses.add(key, 100 + time)
    return presses.taps()


@pytest.mark.parametrize(
    ("delay", "period"), [(0.66, 0.04), (0.5, 0.083), (0.25, 0.033), (1.0, 0.03), (0.225, 0.03)]
)
@pytest.mark.parametrize("repeats", [3, 12])
def test_a_held_key_is_one_tap(delay, period, repeats):
    times = [0, 0.4, *(0.4 + delay + period * np.arange(repeats)), 2.6, 2.9]
    assert taps_of((" ", time) for time in times) == pytest.approx([0, 0.4, 2.6, 2.9])


def test_a_stall_among_the_repeats_is_no_tap():
    times = [0, 0.5, 0.53, 0.56, 0.72, 0.75, 0.78, 1.2]
    assert taps_of((" ", time) for time in times) == pytest.approx([0, 1.2])


def test_quick_taps_are_all_kept():
    times = [0, 0.5, 0.62, 0.74, 0.86, 1.3, 1.38, 2]
    assert taps_of((" ", time) for time in times) == pytest.approx(times)
    roll = [0, 0.07, 0.14, 0.21, 0.28]
    assert taps_of(zip("fjfjf", roll, strict=True)) == pytest.approx(roll)


def test_two_keys_struck_together_are_one_tap():
    assert taps_of([("f", 0), ("g", 0.01), ("f", 0.5)]) == pytest.approx([0, 0.5])


def test_a_long_pause_starts_again():
    assert taps_of((" ", time) for time in [0, 1, 8, 8.5]) == pytest.approx([0, 0.5])


def test_an_escape_sequence_or_accent_is_one_key():
    keys = ["\x1b[A", "é", "\x1bOP", "\x1b[15;2~", "\x1bx", " ", "\r", "\x1b"]
    assert split_keys("".join(keys).encode()) == keys
