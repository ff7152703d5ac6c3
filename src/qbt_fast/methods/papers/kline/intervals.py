"""Queries and songs as the steps from each note to the next, and their local alignment."""

import math
from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from qbt_fast import _align
from qbt_fast.arrays import (
    Float32s,
    Float64s,
    Int32s,
    Int64s,
    Numbers,
    as_vector,
    spread,
    starts_of,
)
from qbt_fast.errors import QbtError
from qbt_fast.features.transcription import Transcriber
from qbt_fast.methods.alignment import Aligner, place
from qbt_fast.methods.base import MelodyMethod, Pass
from qbt_fast.methods.blocks import Blocks, Encoding, Sequences
from qbt_fast.methods.papers.pitched import line_of, pitched
from qbt_fast.model.match import Placement
from qbt_fast.model.melodies import Line, Melodies
from qbt_fast.queries.hum import Hum
from qbt_fast.queries.notes import Notes

_MOVES = np.array(_align.MOVES, np.int32)
_SUBSTITUTE = _align.MOVES.index((1, 1))
_SHORTEST_LAST_NOTE = 0.05


@dataclass(frozen=True, eq=False)
class Steps:
    """One entry for each pair of consecutive notes: its interval, and both inter-onset times.

    The last note of a line has no next onset, so its duration stands in.
    """

    starts: Int64s
    semitones: Float32s
    seconds: Float64s
    next_seconds: Float64s

    @classmethod
    def of(cls, melodies: Melodies) -> "Steps":
        melodies = pitched(melodies)
        lengths = np.maximum(melodies.lengths - 1, 0)
        notes = spread(melodies.starts[:-1], lengths)
        seconds = np.maximum(melodies.durations.astype(np.float64), _SHORTEST_LAST_NOTE)
        seconds[notes] = melodies.onsets[notes + 1] - melodies.onsets[notes]
        semitones = melodies.pitches[notes + 1] - melodies.pitches[notes]
        return cls(starts_of(lengths), semitones, seconds[notes], seconds[notes + 1])

    def beside(self, values: Float64s) -> Sequences:
        """Sequences of (pitch interval, value) rows."""
        return Sequences(self.starts, np.stack([self.semitones, values], axis=1, dtype=np.float32))


def _relative(melodies: Melodies) -> Sequences:
    steps = Steps.of(melodies)
    return steps.beside(np.log2(steps.next_seconds) - np.log2(steps.seconds))


#: Pitch intervals and duration intervals.
RELATIVE = Encoding("pitch-and-duration-intervals-1", _relative)


@dataclass(frozen=True)
class NoteMethod(MelodyMethod[Hum | Notes]):
    """The front end of all four matchers: `transcriber` finds the notes of a hum."""

    accepts = (Hum, Notes)

    transcriber: Transcriber = field(default=Transcriber(), kw_only=True, repr=False)

    @property
    def fewest_notes(self) -> int:
        return 3

    def check(self, query: Hum | Notes) -> None:
        found, needed = len(self.notes(query).onsets), self.fewest_notes
        if found < needed:
            raise QbtError(f"too few notes: found {found}, and {self.name} needs {needed}")

    def notes(self, query: Hum | Notes) -> Line:
        if isinstance(query, Notes):
            return line_of(query)
        return self.transcriber(query.pitch, query.hop, query.loudness)


@dataclass(frozen=True)
class IntervalMethod(NoteMethod):
    """Local alignment of steps. The score is divided by the root of the shorter length."""

    def encoding(self) -> Encoding:
        """How both sides are encoded."""
        return RELATIVE

    @abstractmethod
    def aligner(self, steps: Float32s, *, timed: bool = True) -> Aligner:
        """The recurrence for an encoded query, whose rhythm means nothing unless it is `timed`."""

    def passes(self, query: Hum | Notes) -> list[Pass]:
        aligner = self._aligner_for(query, self.notes(query))

        def scan(blocks: Blocks) -> Float32s:
            # Every piece of a cut song is longer than the query, as the whole song is.
            scores = _normalised(aligner.scan(blocks), aligner.rows, blocks.lengths)
            return np.where(scores > 0, scores, np.float32(-np.inf))

        return [Pass(self.encoding(), scan, 0.15 * max(aligner.rows, 1), aligner.reach)]

    def explain(self, query: Hum | Notes, melodies: Melodies) -> list[Placement]:
        sung, songs = self.notes(query), pitched(melodies)
        paths = self._aligner_for(query, sung).trace(self.encoding().encode(songs))
        placements = []
        for row, path in enumerate(paths):
            paired = path.steps == _SUBSTITUTE
            placements.append(
                place_steps(sung, songs[row], path.rows[paired], path.columns[paired])
            )
        return placements

    def score(self, query: Float32s, song: Float32s) -> float:
        """The score of two encoded melodies."""
        raw = np.array([self.aligner(query).score(song)], np.float32)
        return float(_normalised(raw, len(query), np.array([len(song)], np.int32))[0])

    def _aligner_for(self, query: Hum | Notes, sung: Line) -> Aligner:
        steps = self.encoding().encode(Melodies.of([sung])).values
        return self.aligner(steps, timed=isinstance(query, Hum) or query.timed)


def _normalised(scores: Float32s, rows: int, lengths: Int32s) -> Float32s:
    return np.asarray(scores / np.sqrt(np.maximum(np.minimum(lengths, rows), 1)), np.float32)


def bind(
    kernel: Callable[..., None], steps: Float32s, costs: dict[str, float], most: float
) -> Aligner:
    """Bind a kernel to a query whose matches can earn at `most` this much in all."""
    reach = len(steps) + math.ceil(most / costs["gap"])
    return Aligner(kernel, (steps, costs), len(steps), reach, _MOVES)


def place_steps(query: Line, song: Line, rows: Int64s, columns: Int64s) -> Placement:
    """The placement of paired steps: where the first begins, and where each ends."""
    rows, columns = np.append(rows[0], rows + 1), np.append(columns[0], columns + 1)
    transpose = float(np.median(query.pitches[rows] - song.pitches[columns]))
    return place(query.onsets[rows], song.onsets[columns], transpose)


def step_pairs(values: Numbers, name: str, least: float = -1e6) -> Float32s:
    """A caller's rows of a pitch interval and a second number of at `least` this, checked."""
    try:
        first, second = (as_vector(column, name) for column in zip(*values, strict=True))  # type: ignore[misc]
    except (TypeError, ValueError) as error:
        raise QbtError(f"{name} must hold one or more pairs of numbers") from error
    pairs = np.stack([first, second], axis=1)
    if np.abs(pairs).max() > 1e6 or second.min() < least:
        raise QbtError(
            f"{name} must hold intervals within ±1e6 and durations from {least:g} to 1e6"
        )
    return pairs.astype(np.float32)
