"""Find the lines of a piece that may carry its tune."""

import re
from functools import lru_cache
from itertools import groupby

import numpy as np

from qbt_fast.arrays import Float64s
from qbt_fast.features.voices import Voices, drum_lines, part_table, top_lines
from qbt_fast.kernels import _line_features
from qbt_fast.model.melodies import Line
from qbt_fast.model.parts import NO_CHANNEL, Piece

#: What each feature adds to a line's log odds of being the tune.
#: From `research/fitting/fit_melody.py`.
WEIGHTS = {
    "single": 4.69,
    "on top": 3.60,
    "presence": -6.05,
    "sounding": 2.42,
    "few": -0.53,
    "late": 1.72,
    "register": -1.33,
    "spread": -2.45,
    "steps": 1.68,
    "leaps": -4.17,
    "syllabic": 2.67,
    "even": -2.35,
    "loud": 1.22,
    "panned": -4.06,
    "singing": 2.06,
    "lyrics": 8.45,
}
_WEIGHTS = np.array(list(WEIGHTS.values()))
_NAME_WEIGHT = 5.0
_MELODY_NAME = re.compile(
    r"m[eé]lod|vocal|voice|\bvo[cxz]\b|voix|voce|canto|gesang|singer|sopran(?!o sax)|\btune\b"
    r"|旋律|メロディ|ボーカル",
    re.IGNORECASE,
)
_BACKING_NAME = re.compile(
    r"back|\bbk|\bbg|harmony|counter|accomp|chord|\bbass\b|drum|perc|echo|\b[ao]+hs?\b|synth ?vo",
    re.IGNORECASE,
)
# The runner-up is always kept. Further lines must be within this many log odds of the best.
_MARGIN = 5.0
_MIN_LINES, _MAX_LINES = 2, 4
_MIN_NOTES = 6
_DOUBLING_SECONDS = 0.03


def melody_lines(piece: Piece) -> list[Line]:
    """The few lines most like a tune, likeliest first. Drums count only if nothing else plays."""
    voices = top_lines(piece)
    rows = piece.parts[["sequence", "drums"]].tolist()
    if len(rows) == 1 and not rows[0][1]:
        return [voices.line(0)]
    lines = []
    for _, group in groupby(range(len(rows)), lambda k: rows[k][0]):
        together = list(group)
        candidates = [k for k in together if not rows[k][1]]
        if not candidates:
            lines += drum_lines(piece, together)
            continue
        tracks = piece.parts["track"][candidates].tolist()
        odds = line_features(piece, voices, candidates) @ _WEIGHTS
        odds += [_name_odds(piece.names.get(track, "")) for track in tracks]
        lines += [voices.line(k, _line_name(piece, k)) for k in choose(voices, candidates, odds)]
    return lines


def line_features(piece: Piece, voices: Voices, candidates: list[int]) -> Float64s:
    """For each of the parts that play together, a row of the features that `WEIGHTS` names."""
    lines, chosen = voices.lines, np.array(candidates, np.int64)
    last = lines.onsets[lines.starts[chosen + 1] - 1].max()
    skyline = np.zeros(
        int(last * _line_features.CELLS_PER_SECOND) + 1 + _line_features.MAX_CELLS, np.float32
    )
    features = np.empty((len(candidates), len(WEIGHTS)))
    notes = lines.starts, lines.onsets, lines.pitches, lines.durations, voices.velocities
    _line_features.measure(*notes, part_table(piece), chosen, piece.syllables, skyline, features)
    return features


def choose(voices: Voices, candidates: list[int], odds: Float64s) -> list[int]:
    """The parts worth indexing, likeliest first, without very short or doubled ones."""
    (best, first), *others = sorted(zip((-odds).tolist(), candidates, strict=True))
    chosen, lines = [first], [voices.line(first)]
    for cost, k in others:
        if len(chosen) == _MAX_LINES or (len(chosen) >= _MIN_LINES and cost - best > _MARGIN):
            break
        line = voices.line(k)
        if len(line.onsets) >= _MIN_NOTES and not any(_doubles(line, other) for other in lines):
            chosen.append(k)
            lines.append(line)
    return chosen


def _doubles(line: Line, other: Line) -> bool:
    return bool(
        len(line.onsets) == len(other.onsets)
        and np.ptp(line.pitches - other.pitches) == 0
        and np.ptp(line.onsets - other.onsets) < _DOUBLING_SECONDS
    )


@lru_cache(maxsize=4096)
def _name_odds(name: str) -> float:
    if _BACKING_NAME.search(name):
        return -_NAME_WEIGHT / 2
    return _NAME_WEIGHT if _MELODY_NAME.search(name) else 0.0


def _line_name(piece: Piece, part: int) -> str:
    """Such as ``Flute (track 3, channel 4)``, counting from 1 as sequencers do."""
    _, track, channel, *_ = piece.parts[part].item()
    staff = channel == NO_CHANNEL
    place = f"staff {track + 1}" if staff else f"track {track + 1}, channel {channel + 1}"
    name = piece.names.get(track)
    return f"{name} ({place})" if name else place
