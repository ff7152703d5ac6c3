"""The values of the ABC fields that bear on the notes (ABC 2.1, sections 3.1 and 4.6)."""

import re
from functools import lru_cache
from typing import NamedTuple

from qbt_fast.errors import QbtError
from qbt_fast.io.scores.form import count_of
from qbt_fast.io.scores.written import check_beats
from qbt_fast.limits import MAX_NESTING

_MAX_PARTS = 1000
_LETTERS = "CDEFGAB"
_FIFTHS = "FCGDAEB"
# How many fifths each mode's signature lies from that of the major key on the same tonic.
_MODES = {
    **{"maj": 0, "ion": 0, "min": -3, "aeo": -3, "m": -3},
    **{"mix": -1, "dor": -2, "phr": -4, "lyd": 1, "loc": -5},
}
_TONIC = re.compile(
    r"(?!(?i:bass|alto|baritone|clef|exp|down)|[a-z]+=[^a-gA-G]|[a-z]{3,}=)([A-Ga-g])([#b♯♭]?)\s*"
    r"(?i:(maj|ion|min|aeo|mix|dor|phr|lyd|loc)[a-z]*|(m)(?![a-z]|=[a-z][,']))?"
)
_ACCIDENTAL = re.compile(r"(\^\^?|__?|=)([0-9]{0,3})(/[0-9]{0,3})?([A-Ga-g])")
_SETTING = re.compile(r'\b([a-z]{3,20}|nm|[mt](?==-?[0-9]))\s*=\s*("[^"]*"|\S*)', re.IGNORECASE)
_CLEF = re.compile(
    r"\b(?:(?:treble|bass|alto|tenor|baritone|mezzo|soprano|perc)[1-5]?|clef=[A-Za-z]+[1-5]?)"
    r"([+-](?:8|15))?"
)
_FRACTION = re.compile(r"(?<![0-9+])\(?([0-9][0-9+]{0,19})\)?\s*/\s*([1-9][0-9]{0,3})")
_QUOTED = re.compile(r'"[^"]*"')


class Meter(NamedTuple):
    """The quarter notes of a bar, and whether its beats divide in three."""

    quarters: float
    compound: bool


class Key(NamedTuple):
    """Semitones on each of C to B, or None to keep the last key's; then changes to single steps."""

    sharps: tuple[float, ...] | None
    changes: tuple[tuple[int, float], ...]
    understood: bool


class Staffing(NamedTuple):
    """What a ``K:`` or ``V:`` field says beside its key or id. `shifts` are semitones, by cause."""

    name: str | None
    shifts: dict[str, int]
    drums: bool


@lru_cache(maxsize=256)
def meter_of(value: str) -> Meter:
    """From ``6/8``, ``C|`` or ``(2+3)/8``. Free meter counts as 4/4."""
    if not (found := _FRACTION.search(value)):
        return Meter(4, False)
    beats = sum(int(number) for number in found[1].split("+") if number) or 4
    check_beats(beats)
    return Meter(4 * beats / int(found[2]), beats % 3 == 0 and beats > 3)


@lru_cache(maxsize=256)
def length_of(value: str) -> float:
    """The quarter notes in ``1/8`` or ``1``; 0 if that is no length."""
    found = re.match(r"\s*([0-9]{1,4})(?:\s*/\s*([1-9][0-9]{0,3}))?", value)
    return 4 * int(found[1]) / int(found[2] or 1) if found else 0


@lru_cache(maxsize=256)
def tempo_of(value: str, unit: float) -> float:
    """Quarter notes a minute, or 0: from ``3/8=100``, ``C2=100``, or a bare count of quarters."""
    beats, _, count = _QUOTED.sub("", value).rpartition("=")
    found = re.search(r"[0-9]{1,6}(\.[0-9]{1,6})?", count)
    beat = sum(length_of(fraction[0]) for fraction in _FRACTION.finditer(beats))
    if old_form := re.fullmatch(r"[CL]([1-9]?)", beats.strip()):
        beat = unit * int(old_form[1] or 1)
    return float(found[0]) * (beat or 1) if found else 0


@lru_cache(maxsize=256)
def key_of(value: str) -> Key:
    """From ``F#m``, ``D Phr ^f``, ``D exp _b _e``, ``HP``, ``none``, or a clef alone."""
    sharps, rest = None, value
    if value[:2] in ("HP", "Hp"):
        sharps, rest = _signature(2), value[2:]
    elif value[:4].lower() == "none" or not value:
        sharps, rest = _signature(0), value[4:]
    elif tonic := _TONIC.match(value):
        fifths = (
            _FIFTHS.index(tonic[1].upper()) - 1 + _MODES[(tonic[3] or tonic[4] or "maj").lower()]
        )
        fifths += 0 if not tonic[2] else 7 if tonic[2] in "#♯" else -7
        sharps, rest = _signature(fifths), value[tonic.end() :]
    rest = _SETTING.sub("", _CLEF.sub("", re.sub(r"(?i)\b(exp)(?![a-z])", r"\1;", rest)))
    if "exp;" in rest.lower():
        sharps = _signature(0)
    changes = tuple(
        (_LETTERS.index(letter.upper()), _semitones(sign, above, below))
        for sign, above, below, letter in _ACCIDENTAL.findall(rest)
    )
    return Key(sharps, changes, bool(sharps or changes or not rest.strip()))


@lru_cache(maxsize=256)
def staffing_of(value: str) -> Staffing:
    settings = {name.lower(): text.strip('"') for name, text in _SETTING.findall(value)}
    shifts = {}
    if clef := _CLEF.search(_QUOTED.sub("", value)):
        shifts["clef"] = {"+8": 12, "-8": -12, "+15": 24, "-15": -24}.get(clef[1], 0)
    for name, semitones in (("octave", 12), ("transpose", 1), ("t", 1)):
        if re.fullmatch("[+-]?[0-9]{1,2}", settings.get(name, "")):
            shifts[name[0]] = semitones * int(settings[name])
    return Staffing(
        settings.get("name", settings.get("nm")), shifts, bool(clef and "perc" in clef[0])
    )


def part_order(value: str) -> list[str]:
    """The parts that ``A(BC)2.D`` lists, in full; none if the value is a remark."""
    if not re.fullmatch(r"[A-Z0-9().\s]*", value):
        return []
    groups: list[list[str]] = [[]]
    latest: list[str] = []
    for token in re.findall(r"[A-Z()]|[0-9]+", value):
        if token == "(":
            groups.append([])
            latest = []
        elif token.isdigit():
            groups[-1] += latest * (count_of(token) - 1)
            latest = []
        elif token != ")" or len(groups) > 1:
            latest = groups.pop() if token == ")" else [token]
            groups[-1] += latest
        if len(groups) > MAX_NESTING + 1:
            raise QbtError(f"the order of parts passes the limit of {MAX_NESTING} nested brackets")
        if len(groups[-1]) > _MAX_PARTS:
            raise QbtError(f"the order of parts passes the limit of {_MAX_PARTS:,} parts")
    return [part for group in groups for part in group]


def _signature(fifths: int) -> tuple[float, ...]:
    return tuple((fifths - _FIFTHS.index(letter) + 6) // 7 for letter in _LETTERS)


def _semitones(sign: str, above: str, below: str) -> float:
    size = int(above or 1) / (max(int(below[1:] or 2), 1) if below else 1)
    return (sign.count("^") - sign.count("_")) * size
