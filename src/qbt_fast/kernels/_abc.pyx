"""Scan the notes, rests, chords and plain bar lines of one ABC voice (ABC 2.1, section 4).

These are nearly all of a tune's characters. The scanner stops at anything else, such as a field, a
repeat sign or a decoration, and `io.scores.abc_tune` deals with that.
"""

import numpy as np

from cpython.mem cimport PyMem_Free, PyMem_Realloc
from libc.math cimport NAN, isnan, ldexp
from libc.string cimport memcpy

from qbt_fast.kernels._written cimport TIED, UNMARKED, Written

cdef enum:
    OCTAVES = 12
    MAX_TUPLET_DEPTH = 8
    MAX_NUMBER = 1000000000
    LOOK_AHEAD = 200
    OVERLAID = 16  # A flag of ours, beside those of `Written`.

# The values of `Scanner.reach`.
cdef enum:
    ONE_NOTE, ONE_OCTAVE, ALL_OCTAVES

cdef int[7] SEMITONES = [0, 2, 4, 5, 7, 9, 11]

cdef struct Tuplet:
    double factor
    int left


cdef class Scanner:
    """The state of a voice. Lengths are in quarter notes.

    `unit` is the unit note length and `meter` the length of a bar. An accidental has a `reach` of
    one note (0), its octave (1) or all octaves (2). Past its limits the scanner is `full`, and
    stops.
    """

    cdef public double unit, meter, transposition
    cdef public bint compound
    cdef public int reach
    cdef readonly double now
    cdef readonly Py_ssize_t bars
    cdef readonly bint full

    cdef str line
    cdef Py_ssize_t at, size
    cdef Written* notes
    cdef double* bar_ends
    cdef Py_ssize_t count, note_room, bar_room, most_notes, most_bars
    cdef double key[7]
    cdef double accidentals[7 * OCTAVES]
    cdef bint any_accidental, in_chord, in_grace
    # The latest note, chord or rest, which a tie or a broken rhythm may yet change.
    cdef Py_ssize_t event_first
    cdef double event_length, chord_length, next_factor
    cdef Tuplet tuplets[MAX_TUPLET_DEPTH]
    cdef int depth
    # An overlay goes back to the bar line or, if `bracketed`, to `bracket_start`.
    cdef bint overlaid, bracketed, any_overlay
    cdef double bracket_start, resume_at

    def __init__(self, Py_ssize_t most_notes, Py_ssize_t most_bars):
        self.most_notes, self.most_bars = most_notes, most_bars
        self.unit, self.meter, self.next_factor, self.reach = 0.5, 4, 1, ALL_OCTAVES
        self.any_accidental = True
        self.forget_accidentals()

    def __dealloc__(self):
        PyMem_Free(self.notes)
        PyMem_Free(self.bar_ends)

    @property
    def in_bar(self):
        """Whether any time has passed since the last bar line."""
        return self.now > self.bar_start()

    def set_key(self, tuple sharps):
        """Set the semitones that the key signature adds to each of C, D, E, F, G, A and B."""
        cdef int step
        if len(sharps) != 7:
            raise ValueError("a key has seven steps")
        for step in range(7):
            self.key[step] = sharps[step]
        self.forget_accidentals()

    cpdef Py_ssize_t cut(self) except -1:
        """Start a new bar here, unless one just has, and return its number."""
        if self.now > self.bar_start() and not self.overlaid:
            if self.bars == self.most_bars:
                self.full = True
                return self.bars
            if self.bars == self.bar_room:
                self.bar_ends = <double*>grown(self.bar_ends, &self.bar_room, sizeof(double))
            self.bar_ends[self.bars] = self.now
            self.bars += 1
        return self.bars

    cpdef Py_ssize_t end_bar(self) except -1:
        """Like `cut`, at a bar line, which also ends accidentals and whatever was left open."""
        if self.in_chord:
            self.close_chord(1)
        self.in_grace = False
        if not self.bracketed:
            self.end_overlay()
        self.forget_accidentals()
        return self.cut()

    def finish(self):
        """The voice's notes and those of its overlays, if any, as rows of `Written`.

        Then the time of each bar line from the start on.
        """
        self.bracketed = False
        self.end_bar()
        notes, bar_lines = np.empty((self.count, 5)), np.zeros(self.bars + 1)
        cdef double[:, ::1] rows = notes
        cdef double[::1] times = bar_lines
        if self.count:
            memcpy(&rows[0, 0], self.notes, self.count * sizeof(Written))
        if self.bars:
            memcpy(&times[1], self.bar_ends, self.bars * sizeof(double))
        if not self.any_overlay:
            return notes, None, bar_lines
        overlays = notes[notes[:, 4] >= OVERLAID]
        overlays = overlays[overlays[:, 0].argsort(kind="stable")]
        return notes[notes[:, 4] < OVERLAID], overlays, bar_lines

    def scan(self, str line not None, Py_ssize_t at):
        """Read on from `at`, and return where the line ends or something else begins."""
        cdef Py_ssize_t start
        self.line, self.at, self.size = line, max(at, 0), len(line)
        while self.at < self.size and not self.full:
            start = self.at
            if not self.read_symbol():
                return start
        return self.size

    cdef bint read_symbol(self) except -1:
        cdef Py_UCS4 c = self.peek(0), after = self.peek(1)
        if is_note(c) or c in "^_=":
            return self.read_note()
        self.at += 1
        if c == "|":
            if after in ":|]" or is_digit(after):
                return False
            self.end_bar()
        elif c == '"':
            return self.skip_chord_symbol()
        elif c in "zx":
            self.add_rest(self.unit * self.read_length())
        elif c in "ZX":
            self.add_rest(self.meter * self.read_number(1))
        elif c == "-":
            self.tie()
        elif c in "<>":
            self.break_rhythm(c)
        elif c == "(":
            return self.read_tuplet() if is_digit(after) else True
        elif c == "[":
            if after in "|]" or is_digit(after) or (self.peek(1) == ":" and after.isalpha()):
                return False
            if not self.chord_follows():
                return False
            if self.in_chord:
                self.close_chord(1)
            if not self.in_grace:
                self.in_chord, self.event_first, self.chord_length = True, self.count, 0
        elif c == "]":
            if self.in_chord:
                self.close_chord(self.read_length())
            else:
                self.read_length()
        elif c in "{}":
            self.in_grace = c == "{"
            self.at += after == "/"
        elif c == "&":
            self.read_overlay()
        elif c == "y":
            self.read_length()
        else:  # Slurs, spacing and one-letter ornaments change no note. S and O are signs.
            return c in " \t)~.`$\\" or "h" <= c <= "w" or c == "Y" or (
                "H" <= c <= "W" and c not in "SO"
            )
        return True

    cdef inline Py_UCS4 peek(self, Py_ssize_t ahead) noexcept:
        if 0 <= self.at + ahead < self.size:
            return self.line[self.at + ahead]
        return 0

    cdef inline double bar_start(self) noexcept:
        return self.bar_ends[self.bars - 1] if self.bars else 0

    cdef bint chord_follows(self) noexcept:
        """Whether a [ is closed within its bar. A line may break inside a chord, after a note."""
        cdef Py_ssize_t ahead
        for ahead in range(LOOK_AHEAD):
            if self.peek(ahead) in "]|":
                return self.peek(ahead) == "]"
            if not self.peek(ahead):
                break
        return self.at < self.size and self.peek(0) != '"'

    cdef void read_overlay(self) noexcept:
        """``&`` starts the bar again. ``(&`` and ``&)`` enclose several bars to start again."""
        if self.in_chord:
            self.close_chord(1)
        if self.peek(0) == ")" or self.peek(-2) == "(":
            self.end_overlay()
            self.bracketed, self.bracket_start = self.peek(0) != ")", self.now
            return
        if not self.overlaid:
            self.overlaid, self.any_overlay, self.resume_at = True, True, self.now
        self.move_to(self.bracket_start if self.bracketed else self.bar_start())

    cdef void end_overlay(self) noexcept:
        if self.overlaid:
            self.overlaid = False
            self.move_to(self.resume_at)

    cdef void move_to(self, double time) noexcept:
        self.now, self.event_first, self.event_length = time, self.count, 0
        self.next_factor, self.depth = 1, 0
        self.forget_accidentals()

    cdef int read_number(self, int otherwise) noexcept:
        cdef long long value = 0
        if not is_digit(self.peek(0)):
            return otherwise
        while is_digit(self.peek(0)):
            value = min(10 * value + <int>self.peek(0) - 48, <long long>MAX_NUMBER)
            self.at += 1
        return <int>value

    cdef double read_length(self) noexcept:
        """A multiplier such as ``3``, ``3/2``, ``/`` or ``//``."""
        cdef double length = self.read_number(1)
        while self.peek(0) == "/":
            self.at += 1
            length /= max(self.read_number(2), 1)
        return length

    cdef double read_accidental(self) noexcept:
        """Semitones, or NaN if there is no accidental. ``^/`` and ``_3/2`` are microtones."""
        cdef Py_UCS4 c = self.peek(0)
        cdef double shift = 0
        if c not in "^_=":
            return NAN
        while self.peek(0) in "^_=":
            shift += (self.peek(0) == "^") - (self.peek(0) == "_")
            self.at += 1
        return shift * self.read_length()

    cdef bint read_note(self) except -1:
        cdef double shift = self.read_accidental(), length, natural
        cdef Py_UCS4 c = self.peek(0)
        cdef bint unmarked = isnan(shift)
        if not is_note(c):
            return False
        cdef int step = (<int>c % 32 + 4) % 7, octave = 6 if c >= "a" else 5, k
        self.at += 1
        while self.peek(0) in ",'\u2019":
            octave = min(max(octave + (-1 if self.peek(0) == "," else 1), 0), OCTAVES - 1)
            self.at += 1
        length = self.unit * self.read_length()
        if self.in_grace:
            return True
        if unmarked:
            shift = self.accidentals[7 * octave + step]
            shift = self.key[step] if isnan(shift) else shift
        elif self.reach != ONE_NOTE:
            self.any_accidental = True
            for k in range(OCTAVES):
                if k == octave or self.reach == ALL_OCTAVES:
                    self.accidentals[7 * k + step] = shift
        if length <= 0:
            return True
        if self.count == self.most_notes:
            self.full = True
            return True
        if self.count == self.note_room:
            self.notes = <Written*>grown(self.notes, &self.note_room, sizeof(Written))
        natural = 12 * octave + SEMITONES[step] + self.transposition
        self.notes[self.count] = Written(
            self.now, length, natural + shift, natural,
            (UNMARKED if unmarked else 0) + (OVERLAID if self.overlaid else 0),
        )
        self.count += 1
        if not self.in_chord:
            self.event_first = self.count - 1
            self.advance(length)
        elif not self.chord_length:  # A chord lasts as long as its first note.
            self.chord_length = length
        return True

    cdef void add_rest(self, double length) noexcept:
        if self.in_chord:
            self.chord_length = self.chord_length or length
        elif not self.in_grace:
            self.event_first = self.count
            self.advance(length)

    cdef void close_chord(self, double multiplier) noexcept:
        self.in_chord = False
        if self.chord_length:
            self.advance(self.chord_length * (multiplier or 1))

    cdef void advance(self, double length) noexcept:
        """Give the latest event its length, as tuplets and a broken rhythm change it."""
        cdef int k
        length *= self.next_factor
        for k in range(self.depth):
            length *= self.tuplets[k].factor
            self.tuplets[k].left -= 1
        while self.depth and self.tuplets[self.depth - 1].left <= 0:
            self.depth -= 1
        self.next_factor = 1
        self.now += length
        self.set_length(length)

    cdef void set_length(self, double length) noexcept:
        cdef Py_ssize_t k
        self.event_length = length
        for k in range(self.event_first, self.count):
            self.notes[k].length = length

    cdef void tie(self) noexcept:
        cdef Py_ssize_t k = self.count - 1
        if self.in_grace or k < self.event_first:
            return
        if self.in_chord:
            self.notes[k].flags = <int>self.notes[k].flags | TIED
            return
        for k in range(self.event_first, self.count):
            self.notes[k].flags = <int>self.notes[k].flags | TIED
        if self.count - self.event_first > 64:  # Keeps a row of ties after a huge chord linear.
            self.event_first, self.event_length = self.count, 0

    cdef void break_rhythm(self, Py_UCS4 c) noexcept:
        cdef int marks = 1
        while self.peek(0) == c:
            marks = min(marks + 1, 8)
            self.at += 1
        if self.in_grace or self.in_chord or self.next_factor != 1 or not self.event_length:
            return
        cdef double short = ldexp(1, -marks), first = 2 - short if c == ">" else short
        cdef bint across_bar_line = self.bars and self.now == self.bar_start()
        self.now += self.event_length * (first - 1)
        if across_bar_line and not self.overlaid:
            self.bar_ends[self.bars - 1] = self.now
        self.set_length(self.event_length * first)
        self.next_factor = 2 - first

    cdef bint read_tuplet(self) noexcept:
        """``(p:q:r`` puts p notes into the time of q, for the next r notes."""
        cdef int p = self.read_number(0), q = 0, r = 0
        if self.peek(0) == ":":
            self.at += 1
            q = self.read_number(0)
            if self.peek(0) == ":":
                self.at += 1
                r = self.read_number(0)
        if self.in_grace:
            return True
        if p < 2 or self.depth == MAX_TUPLET_DEPTH:
            return False
        if not q:
            q = 3 if p in (2, 4, 8) else 2 if p in (3, 6) or not self.compound else 3
        self.tuplets[self.depth] = Tuplet(<double>q / p, r or p)
        self.depth += 1
        return True

    cdef bint skip_chord_symbol(self) noexcept:
        """Pass quoted text, unless it is never closed or has enough letters to be a direction."""
        cdef int letters = 0
        cdef Py_UCS4 c
        while self.at < self.size:
            c = self.peek(0)
            self.at += 1
            if c == '"':
                return True
            letters += "a" <= c <= "z" or "A" <= c <= "Z"
            if letters > 3 or c in ".\\":
                break
        return False

    cdef void forget_accidentals(self) noexcept:
        cdef int k
        if self.any_accidental:
            for k in range(7 * OCTAVES):
                self.accidentals[k] = NAN
        self.any_accidental = False


cdef inline bint is_note(Py_UCS4 c) noexcept:
    return "A" <= c <= "G" or "a" <= c <= "g"


cdef inline bint is_digit(Py_UCS4 c) noexcept:
    return "0" <= c <= "9"


cdef void* grown(void* rows, Py_ssize_t* room, size_t row_size) except NULL:
    rows = PyMem_Realloc(rows, (2 * room[0] + 128) * row_size)
    if rows == NULL:
        raise MemoryError
    room[0] = 2 * room[0] + 128
    return rows
