"""Sizes past which input is refused, and what the machine allows."""

import os

MAX_QUERY_SECONDS = 600
MAX_TAPS = 5_000
MAX_SONG_SECONDS = 24 * 3600
MAX_SONG_BYTES = 64 * 2**20
MAX_SCORE_BARS = 200_000
MAX_SCORE_NOTES = 2_000_000
MAX_SCORE_STAVES = 256
MAX_REPEATS = 100
MAX_NESTING = 64
MAX_UPLOAD_BYTES = 50 * 2**20
MAX_QUERY_TEXT_BYTES = 16 * 2**20
MAX_QUERY_CELLS = 1_000_000
MAX_TABLE_BYTES = 128 * 2**20
MAX_TABLE_LINES = 2_000_000
MAX_TABLE_CELLS = 20_000_000
MAX_LINE_BYTES = 2**20
MAX_CUE_SHEET_BYTES = 2**20
MIN_TAPS = 4


def in_words(seconds: float) -> str:
    """A limit on time as messages give it, such as ``10 minutes``."""
    return f"{seconds / 3600:g} hours" if seconds > 3600 else f"{seconds / 60:g} minutes"


def cores() -> int:
    """The cores that this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
