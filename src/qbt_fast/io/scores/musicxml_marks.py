"""MusicXML's bar lines and directions: repeats, endings, jumps and tempos."""

import re
from typing import NamedTuple
from xml.etree.ElementTree import Element

from qbt_fast.io.scores.bars import Bars
from qbt_fast.io.scores.form import Form, Sign, count_of, passes_in, sign_in
from qbt_fast.io.scores.written import NOTE_VALUES, dotted
from qbt_fast.io.scores.xml_document import number_in, text_of

# The attributes of <sound> that act at the end of their bar.
_LEAVING = {
    "dacapo": Sign.DA_CAPO,
    "dalsegno": Sign.DAL_SEGNO,
    "tocoda": Sign.CODA,
    "fine": Sign.FINE,
}
_ONLY_PASSES = re.compile("(?:[0-9]{1,2}(?![0-9])[-\u2013., &+]*)+")


class Place(NamedTuple):
    """A bar's number from 0, and the quarter notes into it."""

    bar: int
    offset: float


def add_mark(bars: Bars, element: Element, place: Place) -> None:
    """Act on a <barline>, <direction> or <sound>. Raises `ValueError` if it is unreadable."""
    if element.tag == "barline":
        _bar_line(bars.form, element, place)
        return
    sound = element if element.tag == "sound" else element.find("sound")
    played = {} if sound is None else sound.attrib
    signs, tempo = bars.form.signs, 0.0
    for name, sign in _LEAVING.items():
        if played.get(name, "no") != "no":
            signs.add((place.bar + 1, sign))
    if "segno" in played:
        signs.add((place.bar, Sign.SEGNO))
    if played.get("forward-repeat") == "yes":
        bars.form.opens.add(place.bar)
    for group in element.findall("direction-type"):
        for mark in group:
            if mark.tag == "metronome":
                tempo = _metronome(mark)
            elif mark.tag == "coda" and "tocoda" not in played:
                signs.add((place.bar + (place.offset > 0), Sign.CODA))
            elif mark.tag == "segno" and "dalsegno" not in played:
                signs.add((place.bar, Sign.SEGNO))
            elif mark.tag == "words" and (said := sign_in(mark.text or "")):
                signs.add((place.bar + (said is not Sign.SEGNO), said))
    if not bars.set_tempo(place.bar, place.offset, number_in(played.get("tempo"))):
        bars.set_tempo(place.bar, place.offset, tempo)


def _bar_line(form: Form, barline: Element, place: Place) -> None:
    side = barline.get("location", "right")
    line = place.bar + (side == "right" and place.offset > 0)
    for mark in barline:
        if mark.tag == "repeat" and mark.get("direction") == "forward":
            form.opens.add(line)
        elif mark.tag == "repeat":
            times = re.search("[0-9]+", mark.get("times", ""))
            form.closes[place.bar + (side != "left")] = max(count_of(times[0]), 1) if times else 2
        elif mark.tag == "ending" and mark.get("type") == "start":
            # What is printed is what players follow, and the attribute is often left at 1.
            printed = text_of(mark)
            passes = passes_in(mark.get("number", ""))
            if _ONLY_PASSES.fullmatch(printed):
                passes = passes_in(printed)
            if passes:
                form.endings[place.bar] = passes
        elif mark.tag == "ending":
            form.ending_stops.add(place.bar + (side != "left"))
        elif mark.tag in ("segno", "coda"):
            form.signs.add((line, Sign.SEGNO if mark.tag == "segno" else Sign.CODA))


def _metronome(mark: Element) -> float:
    """Quarter notes a minute, also from ``c. 60`` or ``60-66``; 0 if the mark gives none."""
    count = re.search(r"[0-9]+(\.[0-9]+)?", mark.findtext("per-minute", ""))
    beat = NOTE_VALUES.get(text_of(mark.find("beat-unit")), 1)
    return float(count[0]) * dotted(beat, len(mark.findall("beat-unit-dot"))) if count else 0
