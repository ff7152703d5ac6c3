"""MusicXML scores, partwise or timewise."""

import re
from collections.abc import Callable
from xml.etree.ElementTree import Element

from qbt_fast.io.scores import musicxml_marks as marks
from qbt_fast.io.scores.bars import NO_PLACE, BarredStaff, Bars
from qbt_fast.io.scores.words import Lyrics, listed, title_of
from qbt_fast.io.scores.written import (
    CONTINUES,
    STEPS,
    SUNG,
    TIED,
    UNMARKED,
    UNPITCHED,
    Score,
    check_beats,
    check_size,
)
from qbt_fast.io.scores.xml_document import Document, number_in, text_of

_CONTAINERS = {("score-partwise", "part"), ("score-timewise", "measure")}
# The commonest elements that only say how the notes look.
_UNREAD = tuple(
    b"voice type dot stem beam accidental slur staccato tuplet actual-notes normal-notes"
    b" instrument notehead wedge pedal extend".split()
)
_TIES = {"start": TIED, "stop": CONTINUES | UNMARKED, "continue": TIED | CONTINUES | UNMARKED}
_HEADER = ("work", "movement-title", "identification", "credit", "part-list")


def read_musicxml(document: Document) -> Score:
    bars, header = Bars(), Element("header")
    parts: dict[object, _Part] = {}
    timewise = document.root == "score-timewise"
    tag, count = "part" if timewise else "measure", 0

    def step_over(what: str) -> None:
        document.step_over(tag, count, what)

    for parent, element in document.elements(_CONTAINERS, _UNREAD):
        if element.tag == tag:
            id = (element if timewise else parent).get("id")
            key = id if timewise else parent  # Partwise, even parts of one id are apart.
            if key not in parts:
                check_size(staves=len(parts) + 1)
                parts[key] = _Part(bars, len(parts), *_instrument(header, id))
            parts[key].read_bar(element, step_over)
            count += 1
        elif element.tag in _HEADER and len(header) < 1000:
            header.append(element)
    return bars.score(*_credits(header))


class _Part:
    """Reads the bars of one part in order, keeping what its attributes have set."""

    def __init__(self, bars: Bars, number: int, name: str, program: int) -> None:
        self._bars, self._number, self._name, self._program = bars, number, name, program
        self._staves: dict[str | None, BarredStaff] = {}
        self._divisions, self._meter = 1.0, 0.0
        #: Semitones from written to sounding pitch, by staff; under None for the whole part.
        self._transpositions: dict[str | None, float] = {None: 0}
        #: By staff, whether its clef says that its pitches are only places for drums.
        self._percussion: dict[str, bool] = {}
        self._bar = self._notes = 0
        self._now = self._chord_start = 0.0

    def read_bar(self, measure: Element, step_over: Callable[[str], None]) -> None:
        self._now = self._chord_start = length = 0.0
        self._notes = 0
        for element in measure:
            tag = element.tag
            try:
                if tag == "note":
                    self._note(element)
                elif tag == "backup":
                    self._now = max(self._now - self._duration(element), 0)
                elif tag == "forward":
                    self._now += self._duration(element)
                elif tag == "attributes":
                    self._attributes(element)
                elif tag in ("direction", "sound", "barline"):
                    marks.add_mark(self._bars, element, marks.Place(self._bar, self._now))
            except ValueError:
                step_over(f"an unreadable <{tag}> in bar {self._bar + 1}")
            if self._now > length:
                length = self._now
        if self._meter and not self._notes:  # A bar's rest is often given a whole note's length.
            length = min(length, self._meter)
        self._bars.end_bar(self._bar, length, self._meter or 4, self._notes)
        self._bar += 1

    def _duration(self, element: Element) -> float:
        duration = float(element.findtext("duration", ""))
        if not 0 <= duration < 1e12:
            raise ValueError(duration)
        return duration / self._divisions

    def _note(self, note: Element) -> None:
        find = note.find
        if find("grace") is not None:
            return
        length = self._duration(note)
        if find("chord") is None:
            self._chord_start = self._now
            self._now += length
        pitch = find("pitch")
        if (pitch is None and find("unpitched") is None) or find("cue") is not None or not length:
            return
        number = note.findtext("staff")
        staff = self._staves.get(number) or self._staff(number)
        natural, sounding = NO_PLACE, float(UNPITCHED)
        if pitch is not None and not self._percussion.get(number or "1"):
            step, octave = pitch.findtext("step", ""), int(pitch.findtext("octave", ""))
            if step not in STEPS:
                step = step.strip().upper()
            if step not in STEPS or abs(octave) > 9:
                raise ValueError(step)
            shifts = self._transpositions
            natural = STEPS[step] + 12 * octave + 12 + shifts.get(number or "1", shifts[None])
            sounding = natural + number_in(alter) if (alter := pitch.findtext("alter")) else natural
            staff.pitched = True
        flags = 0
        # <tie> is the sound and <tied> the picture, but some programs write only the picture.
        if find("tie") is not None or find("notations") is not None:
            for tie in note.findall("tie") or note.iter("tied"):
                flags |= _TIES.get(tie.get("type", ""), 0)
        if find("lyric") is not None:
            flags |= _add_syllables(note, staff.lyrics)
        staff.notes.fromlist([self._bar, self._chord_start, length, sounding, natural, flags])
        self._notes += 1

    def _staff(self, number: str | None) -> BarredStaff:
        staff = self._bars.staff(self._number, int(number or 1), self._name, self._program)
        self._staves[number] = staff
        return staff

    def _attributes(self, attributes: Element) -> None:
        for clef in attributes.findall("clef"):
            self._percussion[clef.get("number", "1")] = clef.findtext("sign") == "percussion"
        for transpose in attributes.findall("transpose"):
            octaves = number_in(transpose.findtext("octave-change"))
            if (staff := transpose.get("number")) is None:
                self._transpositions = {None: 0}
            self._transpositions[staff] = number_in(transpose.findtext("chromatic")) + 12 * octaves
        divisions = number_in(attributes.findtext("divisions"), self._divisions)
        if divisions < 1e-6:
            raise ValueError(divisions)
        self._divisions = divisions
        if (time := attributes.find("time")) is not None:
            meter = 0.0
            for beats, unit in zip(time.findall("beats"), time.findall("beat-type"), strict=False):
                count = sum(map(float, re.findall("[0-9]+", beats.text or "")))
                check_beats(count)
                meter += 4 * count / max(number_in(unit.text, 4), 1)
            self._meter = meter or self._meter


def _add_syllables(note: Element, lyrics: Lyrics) -> int:
    """Add a note's syllable to each verse, and give `SUNG` if it has any."""
    flag = 0
    for place, lyric in enumerate(note.findall("lyric"), 1):
        if texts := [text.text.strip() for text in lyric.findall("text") if text.text]:
            goes_on = lyric.findtext("syllabic") in ("begin", "middle")
            lyrics.add(lyric.get("number") or str(place), " ".join(texts), goes_on=goes_on)
            flag = SUNG
    return flag


def _instrument(header: Element, id: str | None) -> tuple[str, int]:
    """A part's name and its General MIDI program."""
    for part in header.iter("score-part"):
        if part.get("id") == id:
            program = re.fullmatch("[0-9]{1,3}", text_of(next(part.iter("midi-program"), None)))
            return text_of(part.find("part-name")), (int(program[0]) - 1) % 128 if program else 0
    return "", 0


def _credits(header: Element) -> tuple[str, dict[str, str]]:
    """The title and the other fields. What is printed on the first page fills their gaps."""
    printed: dict[str, str] = {}
    largest = 0.0
    for credit in header.findall("credit"):
        words = credit.findall("credit-words")
        text = " ".join(map(text_of, words))
        if kind := text_of(credit.find("credit-type")):
            printed.setdefault(kind, text)
        elif text.strip() and credit.get("page", "1") == "1":
            size = re.match("[0-9]+", words[0].get("font-size", ""))
            if (points := float(size[0]) if size else 1) > largest:
                printed["largest"], largest = text, points
    fields = {}
    for role in ("composer", "lyricist"):
        named = [text_of(each) for each in header.iter("creator") if each.get("type") == role]
        fields[role] = listed(named) or listed([printed.get(role, "")])
    fields["copyright"] = text_of(header.find("identification/rights"))
    work, movement = (text_of(header.find(path)) for path in ("work/work-title", "movement-title"))
    return title_of(work, movement, printed.get("title") or printed.get("largest", "")), fields
