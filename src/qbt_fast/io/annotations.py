"""Onsets, pitch tracks and notes in the files of Praat, and in JAMS."""

import json
import re
from collections.abc import Callable, Iterator
from itertools import islice
from typing import Any, Literal, NamedTuple

import numpy as np

from qbt_fast.errors import QbtError
from qbt_fast.io.numbers import Column
from qbt_fast.limits import MAX_QUERY_CELLS, MIN_TAPS

Holds = Literal["taps", "hum", "notes"]

# Praat reads only the strings and free-standing numbers of its text files, long or short.
_PRAAT_TOKEN = re.compile(
    r'"((?:[^"]|"")*+)"|!.*|(?<![^\s=])([-+]?\.?\d[\d.]*+(?:[eE][-+]?\d+)?|--undefined--)(?!\S)'
)
_PRAAT = re.compile(r'\s*(File type = )?"ooTextFile')
_TIER_NAME = re.compile("tap|onset|note|clap|rhythm|syll", re.IGNORECASE)
_NAMESPACES = ("pitch_contour", "pitch_hz", "pitch_midi", "note_midi", "note_hz", "onset", "beat")


class Annotation(NamedTuple):
    """What a file holds, and its columns: the times in seconds, then any pitches and durations."""

    holds: Holds
    columns: list[Column]


def parse_annotation(
    text: str, wants_taps: bool, warn: Callable[[str], object]
) -> Annotation | None:
    """The query in a Praat or JAMS file. None if the text is neither."""
    if _PRAAT.match(text):
        try:
            return _praat(_tokens(text), warn)
        except (StopIteration, ValueError, OverflowError) as error:
            raise QbtError("is a damaged or unfinished Praat file") from error
    if text.lstrip().startswith("{") and '"annotations"' in text:
        try:
            return _jams(json.loads(text)["annotations"], wants_taps, warn)
        except (ValueError, RecursionError) as error:
            raise QbtError(f"is not valid JAMS: {error}") from error
        except (AttributeError, LookupError, TypeError, OverflowError) as error:
            raise QbtError("is not valid JAMS: its annotations lack times or values") from error
    return None


def _annotation(holds: Holds, times: Any, **others: Any) -> Annotation:
    columns = [
        Column(heading, np.array(values, np.float64).reshape(len(times)))
        for heading, values in ({"seconds": times} | others).items()
    ]
    if not len(times):
        raise QbtError("holds no points")
    return Annotation(holds, columns)


def _tokens(text: str) -> Iterator[Any]:
    beyond = islice(_PRAAT_TOKEN.finditer(text), MAX_QUERY_CELLS, None)
    if text.count("\n") > MAX_QUERY_CELLS or (len(text) > MAX_QUERY_CELLS and next(beyond, None)):
        raise QbtError(f"passes the limit of {MAX_QUERY_CELLS:,} numbers and lines")
    tokens = (match[2] or match[1] for match in _PRAAT_TOKEN.finditer(text))
    return (token.replace("--undefined--", "nan") for token in tokens if token is not None)


def _take(tokens: Iterator[str], count: int) -> list[str]:
    taken = list(islice(tokens, count))
    if len(taken) < count:
        raise ValueError
    return taken


def _praat(tokens: Iterator[str], warn: Callable[[str], object]) -> Annotation:
    _, name, _, _ = _take(tokens, 4)  # The file type, the class, and the time domain.
    name = name.partition(" ")[0]
    if name not in ("PointProcess", "PitchTier", "Pitch", "TextGrid"):
        raise QbtError(f"is a Praat {name[:40]}, not a PitchTier, Pitch, PointProcess or TextGrid")
    count = int(next(tokens))
    if name == "PointProcess":
        return _annotation("taps", _take(tokens, count))
    if name == "PitchTier":
        points = _take(tokens, 2 * count)
        return _annotation("hum", points[::2], hz=points[1::2])
    if name == "Pitch":
        hop, first, ceiling, _ = map(float, _take(tokens, 4))
        hertz = []
        for _ in range(count):
            candidates = int(_take(tokens, 2)[1])  # After the intensity. The first is the choice.
            best, *_ = _take(tokens, 2 * candidates)
            hertz.append(float(best) if float(best) < ceiling else 0)
        return _annotation("hum", first + hop * np.arange(count), hz=hertz)
    tiers = [_tier(tokens) for _ in range(count)]
    usable = [tier for tier in tiers if len(tier[1]) >= MIN_TAPS] or tiers
    (name, times), *others = [tier for tier in usable if _TIER_NAME.search(tier[0])] or usable
    if others:
        warn(f"has several tiers; {name[:40]!r} is the query")
    return _annotation("taps", times)


def _tier(tokens: Iterator[str]) -> tuple[str, list[str]]:
    """A tier's name, and its points or the starts of its labelled intervals."""
    kind, name, _, _, count = _take(tokens, 5)
    if kind == "TextTier":
        return name, _take(tokens, 2 * int(count))[::2]
    fields = _take(tokens, 3 * int(count))
    labelled = [
        start for start, text in zip(fields[::3], fields[2::3], strict=True) if text.strip()
    ]
    return name, labelled or fields[3::3]  # Without labels, the boundaries are the marks.


def _jams(annotations: list[Any], wants_taps: bool, warn: Callable[[str], object]) -> Annotation:
    order = ("onset", *_NAMESPACES[3:]) if wants_taps else _NAMESPACES
    usable = [each for name in order for each in annotations if each["namespace"] == name]
    usable = [each for each in usable if each["data"]]
    if not usable:
        raise QbtError(f"has no annotation in the namespaces {', '.join(dict.fromkeys(order))}")
    namespace, data = usable[0]["namespace"], usable[0]["data"]
    if sum(each["namespace"] == namespace for each in usable) > 1:
        warn(f"has several {namespace} annotations; the first is the query")
    if isinstance(data, dict):  # Dense annotations are stored by column.
        data = [dict(zip(data, row, strict=True)) for row in zip(*data.values(), strict=True)]
    data = sorted(data, key=lambda row: row["time"])
    times = [row["time"] for row in data]
    if wants_taps or namespace in ("onset", "beat"):
        return _annotation("taps", times)
    values = [row["value"] for row in data]
    if namespace == "pitch_contour":
        values = [value["frequency"] if value.get("voiced", True) else 0 for value in values]
    pitches = {"midi" if namespace.endswith("midi") else "hz": values}
    if namespace.startswith("note"):
        return _annotation("notes", times, **pitches, duration=[row["duration"] for row in data])
    return _annotation("hum", times, **pitches)
