"""The music of one ABC tune: its fields, voices, repeat signs and directions.

The compiled `Scanner` reads the notes, and stops at whatever this module has to see.
"""

import re

import numpy as np

from qbt_fast.io.scores import abc_fields as fields
from qbt_fast.io.scores.form import Form, Sign, count_of, passes_in, sign_in
from qbt_fast.io.scores.written import Omissions, Staff, check_size, is_tempo, quoted
from qbt_fast.kernels._abc import Scanner
from qbt_fast.limits import MAX_SCORE_BARS, MAX_SCORE_NOTES

#: The fields that `TuneReader.field` acts on.
PLAYED_FIELDS = frozenset("IKLMPQUV")

_PASSES = r"[0-9]+(?:[,-][0-9]+)*"
_SYMBOL = re.compile(
    rf"""\[(?P<letter>[A-Za-z]):(?P<field>[^\]]*)\]?
    | \[(?P<ending>{_PASSES})\.?
    | (?P<bracket>\[)(?:"(?P<label>{_PASSES})\.?"|(?="))
    | (?P<bar>:*\[?\|[|\]]*(?:(?!(?<=\]):\|):+)?|:+\]|::+|\[\])
      (?:(?P<passes>{_PASSES})\.?)?
    | (?:(?<=\|[ ])(?=1)|(?<=:\|[ ]))(?P<spaced>[1-9](?:[,-][1-9])*)(?![0-9/])\.?
    | "(?P<words>(?:[^"\\]|\\"(?=[^"]*")|\\)*+)"
    | (?P<fence>[!+])(?P<decoration>[^!+|\[\]:]{{0,40}}|\+)(?P=fence)(?P<length>[0-9/]*)
    | (?P<sign>[SO])""",
    re.VERBOSE,
)
_OLD_CHORD = re.compile(r"(?!f+$)(?: *[_=^]*[A-Ga-g][,']*[0-9/]*-?)+ *")
_NOT_MUSIC = re.compile(r'"[^"]*"|![^!|]*!|\+[a-z]{3,}\+|\[[A-Za-z]:[^\]]*\]')
_SOUND = re.compile("[A-Ga-gxzXZ]")
_UNKNOWN = re.compile(r'"[^|]*|[_=^]+|\([0-9:]+|[0-9/]+|.', re.DOTALL)
_DIRECTIVE = re.compile(
    r"(?:propagate-accidentals|MIDI)[ =]+(?P<reach>not|octave|pitch|(?:no)?barlines)\b"
    r"|MIDI[ =]+(?P<command>r?transpose|channel)\s+(?P<number>[+-]?[0-9]{1,3})"
)
_REACH = {"not": 0, "octave": 1, "pitch": 2, "nobarlines": 0, "barlines": 2}
_LOOK_AHEAD = 200


class _Voice:
    def __init__(self, name: str) -> None:
        self.name = name
        self.scanner = Scanner(MAX_SCORE_NOTES, MAX_SCORE_BARS)
        self.form = Form(nested=False)
        self.sharps: tuple[float, ...] = (0,) * 7
        self.shifts: dict[str, int] = {}
        self.drums = False

    def copy_settings(self, other: "_Voice") -> None:
        mine, theirs = self.scanner, other.scanner
        mine.unit, mine.meter, mine.compound = theirs.unit, theirs.meter, theirs.compound
        mine.reach, self.sharps = theirs.reach, other.sharps
        mine.set_key(self.sharps)
        self.shift(other.shifts)

    def set_key(self, key: fields.Key) -> None:
        sharps = list(key.sharps or self.sharps)
        for step, semitones in key.changes:
            sharps[step] = semitones
        self.sharps = tuple(sharps)
        self.scanner.set_key(self.sharps)

    def set_staffing(self, name: str | None, shifts: dict[str, int], drums: bool) -> None:
        self.name = self.name if name is None else name
        self.drums |= drums
        self.shift(shifts)

    def shift(self, shifts: dict[str, int]) -> None:
        if shifts:
            self.shifts |= shifts
            self.scanner.transposition = sum(self.shifts.values())


class TuneReader:
    """Takes a tune's fields and lines of music in order. The first ``K:`` ends its header."""

    def __init__(self) -> None:
        self.in_header = True
        #: The number of the line being read, for `omissions`.
        self.line = 0
        self.omissions = Omissions()
        self.tempos: dict[float, float] = {}
        self._header = self._voice = _Voice("")
        self._voices: dict[str, _Voice] = {}
        self._declarations: list[str] = []
        self._has_unit = self._started = False
        self._tempo = self._bracket = ""
        self._sequence: list[str] = []
        self._parts: dict[float, str] = {}
        self._signs: dict[str, Sign | None] = {"S": Sign.SEGNO, "O": Sign.CODA}

    def field(self, letter: str, value: str) -> None:
        scanner = self._voice.scanner
        match letter:
            case "K":
                self._key(value)
            case "M":
                scanner.meter, scanner.compound = fields.meter_of(value)
            case "L":
                if unit := fields.length_of(value):
                    scanner.unit, self._has_unit = unit, True
                else:
                    self.omissions.add(self.line, f"no note length in {quoted(value)}")
            case "Q" if self.in_header:
                self._tempo = value
            case "Q":
                self._set_tempo(value)
            case "P" if self.in_header:
                self._sequence = fields.part_order(value)
            case "P" if self._sequence:
                # Books also use this field for remarks, such as "Fine".
                label = value.removeprefix("Part ")
                if label[:1] in self._sequence or (len(label) == 1 and label.isupper()):
                    scanner.cut()
                    self._parts[scanner.now] = label[0]
            case "V" if self.in_header:
                self._declarations.append(value)
            case "V":
                self._voice = self._select(value)
            case "U":
                symbol, _, meaning = value.partition("=")
                self._signs[symbol.strip()] = sign_in(meaning)
            case "I":
                self._directive(value)

    def music(self, text: str) -> None:
        self._started = True
        # Mail programs break lines anywhere. A bracket means nothing without what follows it.
        text, self._bracket = self._bracket + text, "[" if text.endswith("[") else ""
        text = text.removesuffix(self._bracket)
        at, size = 0, len(text)
        while (at := self._voice.scanner.scan(text, at)) < size:
            symbol = _SYMBOL.match(text, at)
            if symbol and self._symbol(symbol):
                at = symbol.end()
                continue
            unknown = _UNKNOWN.match(text, at)
            assert unknown is not None
            # A lone ! or * is the old way to break or justify a line, and : is a dotted bar line.
            if unknown[0] not in "!*:\xa0":
                self.omissions.add(self.line, quoted(unknown[0]))
            at = unknown.end()

    def staves(self) -> list[Staff]:
        """A staff for each voice that has notes, and then one for each voice's overlays."""
        staves, extra = [], []
        for voice in self._voices.values():
            notes, overlays, bar_lines = voice.scanner.finish()
            if voice.scanner.full:
                check_size(bars=len(bar_lines))
                check_size(notes=MAX_SCORE_NOTES + 1)
            if self._parts:
                # A part starts at the same time in every voice.
                lines = np.searchsorted(bar_lines, np.array(list(self._parts)) - 1e-6).tolist()
                voice.form.sections = dict(zip(lines, self._parts.values(), strict=True))
                voice.form.sequence = self._sequence
            if len(notes):
                staves.append(Staff(notes, bar_lines, voice.form, voice.name, drums=voice.drums))
            if overlays is not None:
                extra.append(Staff(overlays, bar_lines, voice.form, "Overlay", drums=voice.drums))
        if len(staves) == 1:
            staves[0].name = ""
        return staves + extra

    def _key(self, value: str) -> None:
        key, voice = fields.key_of(value), self._voice
        if not key.understood:
            self.omissions.add(self.line, f"no key in {quoted(value)}")
        voice.set_key(key)
        _, shifts, drums = fields.staffing_of(value)
        voice.set_staffing(None, shifts, drums)
        if not self.in_header:
            return
        self.in_header = False
        if not self._has_unit:
            voice.scanner.unit = 0.25 if voice.scanner.meter < 3 else 0.5
        if self._tempo:
            self._set_tempo(self._tempo)
        self._voice, *_ = [self._select(each) for each in self._declarations or ["1"]]
        self._voice.drums |= voice.drums

    def _select(self, declaration: str) -> _Voice:
        id, *rest = declaration.split(None, 1) or [""]
        if id not in self._voices:
            check_size(staves=len(self._voices) + 1)
            self._voices[id] = _Voice(id)
            # Fields that come before any music or voice belong to all voices.
            unvoiced = len(self._voices) == 2 and not (self._started or self._declarations)
            if unvoiced:
                self._header.copy_settings(self._voice)
            self._voices[id].copy_settings(self._header)
        self._started |= self._voice is not self._header
        if rest:
            self._voices[id].set_staffing(*fields.staffing_of(rest[0]))
        return self._voices[id]

    def _set_tempo(self, value: str) -> None:
        scanner = self._voice.scanner
        if is_tempo(tempo := fields.tempo_of(value, scanner.unit)):
            self.tempos[scanner.now] = tempo

    def _directive(self, value: str) -> None:
        if not (found := _DIRECTIVE.match(value)):
            return
        voice = self._voice
        if found["reach"]:
            voice.scanner.reach = _REACH[found["reach"]]
        elif found["command"] != "channel":
            before = voice.shifts.get("MIDI", 0) if found["command"] == "rtranspose" else 0
            voice.shift({"MIDI": before + int(found["number"])})
        elif not self.in_header:
            voice.drums = int(found["number"]) == 10

    def _symbol(self, symbol: re.Match[str]) -> bool:
        """Act on what the scanner stopped at, and say whether it was what it seemed to be."""
        scanner = self._voice.scanner
        if bar := symbol["bar"]:
            self._bar_line(bar)
            if symbol["passes"]:
                self._ending(symbol["passes"])
        elif symbol["ending"] or symbol["spaced"] or symbol["bracket"]:
            self._ending(symbol["ending"] or symbol["spaced"] or symbol["label"] or "")
        elif symbol["letter"]:
            self.field(symbol["letter"], symbol["field"].strip())
        elif symbol["sign"]:
            self._sign(self._signs[symbol["sign"]], symbol, is_symbol=True)
        elif (name := symbol["decoration"]) is None:
            self._sign(sign_in(symbol["words"]), symbol, is_symbol=False)
        elif symbol["fence"] == "+" and _OLD_CHORD.fullmatch(name):
            scanner.scan(f"[{name}]{symbol['length']}", 0)
        elif sign := sign_in(name):
            self._sign(sign, symbol, is_symbol=name == "coda")
        elif " " in name and symbol["fence"] == "!":
            return False  # Two line breaks, with music between them.
        return True

    def _bar_line(self, bar: str) -> None:
        form, line = self._voice.form, self._voice.scanner.end_bar()
        stroke = bar.strip(":")
        if not stroke:
            form.closes[line] = 2
            form.opens.add(line)
        elif bar[0] == ":":
            form.closes[line] = count_of(str(bar.index(stroke) + 1))
        if bar[-1] == ":":
            form.opens.add(line)
        if bar not in ("|", "[|]", "[]"):
            form.ending_stops.add(line)
            form.double_bars.add(line)

    def _ending(self, label: str) -> None:
        if passes := passes_in(label):
            self._voice.form.endings[self._voice.scanner.cut()] = passes

    def _sign(self, sign: Sign | None, symbol: re.Match[str], *, is_symbol: bool) -> None:
        """A segno marks the start of its bar, words its end, and a coda symbol the nearer."""
        if sign is None:
            return
        scanner = self._voice.scanner
        following = symbol.string[symbol.end() : symbol.end() + _LOOK_AHEAD]
        more = bool(_SOUND.search(_NOT_MUSIC.sub("", following).partition("|")[0]))
        if sign is Sign.SEGNO:
            at_end = scanner.in_bar and not more
        else:
            at_end = scanner.in_bar or (more and not is_symbol)
        self._voice.form.signs.add((scanner.bars + at_end, sign))
