"""Real queries of typical length, for timing."""

from functools import cache

from qbt_fast import Hum, Taps
from qbt_fast.io.lists import read_truth
from qbt_fast.queries.load import load_query
from research.datasets import data_folder
from research.tap_queries import tap_queries


def thirty_taps() -> list[Taps]:
    """Every query of `tap-jang` that has 30 taps."""
    return [taps for taps, _ in tap_queries("tap-jang") if len(taps) == 30]


@cache
def hums() -> list[Hum]:
    """Pitch tracks of 8 s, spread over `hum-jang`."""
    truth = read_truth(data_folder() / "hum-jang" / "pitch.tsv")
    return [load_query(path) for path, _ in truth[::300]]


@cache
def hums_from_anywhere() -> list[Hum]:
    """Pitch tracks of 6 to 13 s, spread over `hum-ioacas`."""
    truth = read_truth(data_folder() / "hum-ioacas" / "pitch.tsv")
    return [load_query(path) for path, _ in truth[::33]]


def mixed_hums() -> list[Hum]:
    """Those of both sets in turn."""
    return [hum for pair in zip(hums(), hums_from_anywhere(), strict=False) for hum in pair]
