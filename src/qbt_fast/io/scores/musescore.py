"""MuseScore's own format, from version 2 on.

Versions 3 and 4 put a bar's music in <voice> elements and place things relative to each other.
Version 2 lists it in the bar itself, moves by absolute ticks, and joins things by ids.
"""

import math
import re
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple
from xml.etree.ElementTree import Element

from qbt_fast.errors import QbtError
from qbt_fast.io.scores.bars import BarredStaff, Bars
from qbt_fast.io.scores.form import Sign, count_of, passes_in, sign_in
from qbt_fast.io.scores.words import meant, title_of
from qbt_fast.io.scores.written import (
    CONTINUES,
    NOTE_VALUES,
    SUNG,
    TIED,
    UNPITCHED,
    Score,
    check_beats,
    check_size,
    dotted,
)
from qbt_fast.io.scores.xml_document import Document, number_in, text_of
from qbt_fast.limits import MAX_NESTING

_CONTAINERS = {("museScore", "Score"), ("Score", "Staff"), ("Score", "Score")}
_UNREAD = tuple(b"eid tpc tpc2 BeamMode StemDirection offset visible velocity fret string".split())
_GRACES = ("grace", "acciaccatura", "appoggiatura")
_OCTAVE_LINES = {"8va": 12, "8vb": -12, "15ma": 24, "15mb": -24, "22ma": 36, "22mb": -36}
# For each marker's label: its sign, and whether it stands at the end of its bar.
_MARKERS = {
    "segno": (Sign.SEGNO, False),
    "varsegno": (Sign.SEGNO, False),
    "coda": (Sign.CODA, True),
    "fine": (Sign.FINE, True),
}


class _Instrument(NamedTuple):
    name: str = ""
    program: int = 0
    drums: bool = False


@dataclass
class _OctaveLine:
    """Its ends are each a bar and the quarter notes into it."""

    semitones: int
    start: tuple[float, float]
    stop: tuple[float, float] = (math.inf, 0)


def read_musescore(document: Document) -> Score:
    if re.search(r"""version\s*=\s*["'][01]\.""", document.attributes):
        raise QbtError("was saved by MuseScore 1: save it again in a later version")
    bars, fields = Bars(), dict[str, str]()
    instruments: list[_Instrument] = []
    readers: dict[Element, _StaffReader] = {}
    main, ticks, count = None, 480.0, 0

    def step_over(what: str) -> None:
        document.step_over("Measure", count, what)

    for parent, element in document.elements(_CONTAINERS, _UNREAD):
        if parent.tag == "Score":
            main = parent if main is None else main
            if parent is not main:
                break  # The parts that were drawn from the score follow it.
        if element.tag == "Measure":
            if parent not in readers:
                check_size(staves=len(readers) + 1)
                readers[parent] = _StaffReader(bars, len(readers), instruments, ticks)
            if element.find("multiMeasureRest") is None:  # That is a picture of other bars.
                readers[parent].read_bar(element, step_over)
            count += 1
        elif element.tag == "Part":
            instruments += [_instrument(element)] * len(element.findall("Staff"))
        elif element.tag == "Division" and re.fullmatch("[1-9][0-9]{0,5}", text_of(element)):
            ticks = float(text_of(element))
        elif element.tag == "metaTag":
            fields[element.get("name", "")] = meant(text_of(element))
        elif element.tag == "VBox":
            for text in element.findall("Text"):
                style = "printed " + text.findtext("style", "").lower()
                fields.setdefault(style, meant(text_of(text.find("text"))))
    titles = (fields.get(name, "") for name in ("workTitle", "movementTitle", "printed title"))
    metadata = {
        name: fields.get(name) or fields.get(f"printed {name}", "")
        for name in ("composer", "lyricist", "copyright")
    }
    return bars.score(title_of(*titles), metadata)


def _instrument(part: Element) -> _Instrument:
    name = text_of(part.find("Instrument/longName")) or text_of(part.find("trackName"))
    program = next((each.get("value", "") for each in part.iter("program")), "")
    number = int(program) % 128 if re.fullmatch("[0-9]{1,3}", program) else 0
    return _Instrument(name, number, part.findtext("Instrument/useDrumset") == "1")


class _StaffReader:
    """Reads one staff's bars in order. Its pitches are as they sound, but for octave lines."""

    def __init__(
        self, bars: Bars, number: int, instruments: list[_Instrument], ticks: float
    ) -> None:
        self._bars, self._number, self._instruments, self._ticks = bars, number, instruments, ticks
        self._staff = self._staff_at(number)
        self._meter, self._bar, self._notes = 4.0, 0, 0
        self._now = self._bar_start = 0.0
        self._tuplets = [1.0]
        self._octave_lines = deque[_OctaveLine](maxlen=4)
        # Version 2: by id, the ratio of each tuplet, and each open line (None for a volta).
        self._tuplet_ids: dict[str | None, float] = {}
        self._open_lines: dict[str | None, _OctaveLine | None] = {}

    def read_bar(self, measure: Element, step_over: Callable[[str], None]) -> None:
        self._notes = 0
        length = 0.0
        for voice in (measure, *measure.findall("voice")):
            self._now, self._tuplets = 0.0, [1.0]
            for element in voice:
                try:
                    self._read(element)
                except ValueError:
                    step_over(f"an unreadable <{element.tag[:20]}> in bar {self._bar + 1}")
        try:
            length = _quarters(measure.get("len"))
        except ValueError:
            step_over(f"an unreadable length of bar {self._bar + 1}")
        length = length if length > 0 else self._meter
        self._bars.end_bar(self._bar, length, self._meter, self._notes)
        self._bar, self._bar_start = self._bar + 1, self._bar_start + length

    def _read(self, element: Element) -> None:
        form, bar = self._bars.form, self._bar
        match element.tag:
            case "Chord":
                self._chord(element)
            case "Rest":
                self._now += self._length(element)
            case "location":
                self._now = max(self._now + _quarters(element.findtext("fractions")), 0)
            case "tick":
                self._now = max(number_in(element.text) / self._ticks - self._bar_start, 0)
            case "move":
                self._now = max(_quarters(element.text) - self._bar_start, 0)
            case "Tuplet":
                self._tuplet(element)
            case "endTuplet" if len(self._tuplets) > 1:
                self._tuplets.pop()
            case "TimeSig":
                check_beats(beats := number_in(element.findtext("sigN"), 4))
                self._meter = 4 * max(beats, 1) / max(number_in(element.findtext("sigD"), 4), 1)
            case "Tempo":
                self._bars.set_tempo(bar, self._now, 60 * number_in(element.findtext("tempo")))
            case "RepeatMeasure" | "MeasureRepeat":
                self._repeat_bars(element)
            case "startRepeat":
                form.opens.add(bar)
            case "endRepeat":
                form.closes[bar + 1] = max(count_of(str(int(number_in(element.text, 2)))), 1)
            case "Spanner" | "Volta" | "Ottava":
                self._start_line(element)
            case "endSpanner" if element.get("id") in self._open_lines:
                self._end_line(self._open_lines.pop(element.get("id")), bar, self._now)
            case "Marker" if marker := _MARKERS.get(element.findtext("label", "")):
                form.signs.add((bar + marker[1], marker[0]))
            case "Jump":
                words = "D.C." if element.findtext("jumpTo") == "start" else "D.S."
                self._direction(words + " al fine" * (element.findtext("playUntil") == "fine"))
            case "StaffText" | "SystemText":
                self._direction(text_of(element.find("text")))

    def _chord(self, chord: Element) -> None:
        if any(child.tag.startswith(_GRACES) for child in chord):
            return
        start, length = self._now, self._length(chord)
        self._now += length
        staff = self._staff_at(self._number + int(number_in(chord.findtext("staffMove"))))
        drums, sung = self._instrument(self._number).drums, 0
        for lyric in chord.findall("Lyrics"):
            if text := text_of(lyric.find("text")):
                goes_on = lyric.findtext("syllabic") in ("begin", "middle")
                staff.lyrics.add(lyric.findtext("no", "0"), text, goes_on=goes_on)
                sung = SUNG
        place = self._bar, start + 1e-6
        shift = sum(line.semitones for line in self._octave_lines if line.start < place < line.stop)
        for note in chord.findall("Note") if length else ():
            small = "1" in (chord.findtext("small"), note.findtext("small"))
            if small and note.findtext("play") == "0":
                continue  # A cue note.
            pitch = UNPITCHED if drums else number_in(note.findtext("pitch") or "?") + shift
            flags = sung | (TIED if note.find("Tie") is not None else 0)
            for line in note.findall("Spanner"):
                if line.get("type") == "Tie":
                    flags |= TIED if line.find("next") is not None else CONTINUES
            staff.notes.extend((self._bar, start, length, pitch, pitch, flags))
            staff.pitched |= not drums
            self._notes += 1

    def _length(self, element: Element) -> float:
        value = element.findtext("durationType", "")
        if (length := _quarters(element.findtext("duration"))) <= 0:
            if value != "measure" and value not in NOTE_VALUES:
                raise ValueError(value)
            dots = int(number_in(element.findtext("dots")))
            length = dotted(NOTE_VALUES.get(value, self._meter), dots)
        return length * self._tuplet_ids.get(element.findtext("Tuplet"), self._tuplets[-1])

    def _tuplet(self, tuplet: Element) -> None:
        normal, actual = (number_in(tuplet.findtext(n)) for n in ("normalNotes", "actualNotes"))
        if not (1 <= normal <= 1000 and 1 <= actual <= 1000):
            raise ValueError(actual)
        outer = self._tuplet_ids.get(tuplet.findtext("Tuplet"), self._tuplets[-1])
        if "id" in tuplet.attrib:
            self._tuplet_ids[tuplet.get("id")] = min(outer * normal / actual, 1000)
        elif len(self._tuplets) > MAX_NESTING:
            raise QbtError(f"passes the limit of {MAX_NESTING} nested tuplets")
        else:
            self._tuplets.append(min(outer * normal / actual, 1000))

    def _start_line(self, element: Element) -> None:
        """Note a volta or an octave line and, if it says, where it ends."""
        if (volta := next(element.iter("Volta"), None)) is not None:
            if not (passes := passes_in(volta.findtext("endings", ""))):
                return
            self._bars.form.endings[self._bar], line = passes, None
        elif (kind := text_of(next(element.iter("subtype"), None))) in _OCTAVE_LINES:
            line = _OctaveLine(_OCTAVE_LINES[kind], (self._bar, self._now))
            self._octave_lines.append(line)
        else:
            return
        if (end := element.find("next/location")) is None:
            self._open_lines[element.get("id")] = line
        else:
            bar = self._bar + max(int(number_in(end.findtext("measures"))), 0)
            self._end_line(line, bar, self._now + _quarters(end.findtext("fractions")))

    def _end_line(self, line: _OctaveLine | None, bar: int, offset: float) -> None:
        if line:
            line.stop = bar, offset
        else:
            self._bars.form.ending_stops.add(bar + (offset > 1e-6))

    def _repeat_bars(self, element: Element) -> None:
        """Copy earlier notes for the sign that repeats one, two or four bars."""
        size = int(number_in(element.findtext("subtype"), 1)) if element.tag[0] == "M" else 1
        self._now += self._meter
        first = self._bar - (size == 4)  # The sign of four bars stands in their second.
        if size not in (1, 2, 4) or first < size or self._notes:
            raise ValueError(size)
        notes = self._staff.notes
        at = len(notes)
        while at and first - size <= notes[at - 6] < first:
            at -= 6
        copied = notes[at:]
        for at in range(0, len(copied), 6):
            copied[at] += size
        notes.extend(copied)
        self._notes += len(copied) // 6

    def _direction(self, words: str) -> None:
        if sign := sign_in(words):
            self._bars.form.signs.add((self._bar + (sign is not Sign.SEGNO), sign))

    def _instrument(self, number: int) -> _Instrument:
        return self._instruments[number] if 0 <= number < len(self._instruments) else _Instrument()

    def _staff_at(self, number: int) -> BarredStaff:
        return self._bars.staff(0, number, *self._instrument(number)[:2])


def _quarters(fraction: str | None) -> float:
    """The quarter notes in a fraction of a whole note, such as ``3/8``; 0 for none."""
    above, _, below = (fraction or "").partition("/")
    return 4 * number_in(above) / max(number_in(below, 1), 1)
