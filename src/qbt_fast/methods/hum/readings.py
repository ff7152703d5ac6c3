"""A query as each pass reads it."""

from abc import ABC, abstractmethod
from functools import partial

import numpy as np

from qbt_fast.arrays import Int64s
from qbt_fast.methods.base import Pass
from qbt_fast.methods.hum import shortlists
from qbt_fast.methods.hum.costs import Costs, for_written_notes
from qbt_fast.methods.hum.frames import HOP, frames_of
from qbt_fast.methods.hum.lattice import NOTES, NOTES_TWICE, aligner, sign_costs
from qbt_fast.methods.hum.sieve import CHANGES, EVERY_NOTE, sieve
from qbt_fast.methods.hum.sieve_costs import COARSE, FINE, WRITTEN
from qbt_fast.methods.hum.spans import Spans, sung_spans, written_spans
from qbt_fast.methods.scanner import deferred
from qbt_fast.queries.hum import Hum
from qbt_fast.queries.notes import Notes

_NANOSECONDS_PER_SPAN, _NANOSECONDS_PER_ROW = 0.3, 1.5
_COARSE_NANOSECONDS, _FINE_NANOSECONDS = 5.0, 35.0
_THIN_NOTE_COST, _THIN_ONSET_SHARE = 0.15, 0.5
_SIEVE_SCATTER = 0.18
# A byte cannot hold the cost of much more than this.
_COARSE_SECONDS, _FINE_SECONDS, _SIEVE_CHANGES = 10.0, 15.0, 24
# Every song holds a shorter run of changes, so the sieve would let all through.
_FEWEST_CHANGES = 4
_MOST_NOTES = 128
# A query of more seconds may go round a short song twice.
_LONGER_THAN_A_VERSE = 12.0


class Reading(ABC):
    """The full lattice of a query, and the passes that lead up to it."""

    def __init__(self, query: Hum | Notes, spans: Spans, costs: Costs, length: float) -> None:
        self.query, self.spans, self.costs = query, spans, costs
        #: What a score adds up over: notes, or seconds of pitch.
        self.length = length
        self.follower = aligner(spans, costs)
        self.encoding = NOTES_TWICE if spans.clock[-1] > _LONGER_THAN_A_VERSE else NOTES
        self.work = (
            len(spans.pitch) * _NANOSECONDS_PER_SPAN + len(spans.clock) * _NANOSECONDS_PER_ROW
        )

    def passes(self) -> list[Pass]:
        last = Pass(self.encoding, self.follower.scan, self.work, self.follower.reach)
        return [*self.shortcuts(), last]

    @abstractmethod
    def shortcuts(self) -> list[Pass]: ...


class SungReading(Reading):
    def __init__(self, hum: Hum, costs: Costs) -> None:
        frames = frames_of(hum)
        super().__init__(hum, sung_spans(frames), costs, len(frames.pitch) * HOP)

    def few_spans(self) -> Spans:
        """The hum's opening, cut only where its pitch changes or its voice breaks."""
        onsets = _THIN_ONSET_SHARE * sign_costs(self.spans, self.costs, "onset")
        costs = self.costs.scatter * self.spans.scatter + onsets[self.spans.sources]
        return self._opening(
            self.spans.cheapest_boundaries(costs + _THIN_NOTE_COST), _COARSE_SECONDS
        )

    def opening_spans(self) -> Spans:
        """As much of the hum as the byte passes can take."""
        return self._opening(np.arange(len(self.spans.clock)), _FINE_SECONDS)

    def _opening(self, rows: Int64s, seconds: float) -> Spans:
        count = np.searchsorted(self.spans.clock[rows], seconds) + 1
        return self.spans.among(rows[:count], _SIEVE_SCATTER)

    def shortcuts(self) -> list[Pass]:
        few = self.few_spans()
        return [
            Pass(
                CHANGES,
                deferred(lambda: sieve(few, COARSE, self.costs)),
                _COARSE_NANOSECONDS,
                keep=partial(shortlists.Widening().kept, shortlists.movement_of(few)),
                prefilter="estimate",
            ),
            Pass(
                EVERY_NOTE,
                deferred(lambda: sieve(self.opening_spans(), FINE, self.costs)),
                _FINE_NANOSECONDS,
                keep=shortlists.finalists,
                prefilter="estimate",
            ),
        ]


class WrittenReading(Reading):
    def __init__(self, notes: Notes, costs: Costs) -> None:
        times = np.append(notes.onsets, notes.onsets[-1] + notes.durations[-1])
        spans = written_spans(times[: _MOST_NOTES + 1], notes.pitches[:_MOST_NOTES])
        super().__init__(notes, spans, for_written_notes(costs, notes.timed), len(spans.pitch))

    def shortcuts(self) -> list[Pass]:
        pitches = self.spans.pitch
        changes = pitches[np.abs(np.diff(pitches, prepend=np.inf)) >= 0.5][:_SIEVE_CHANGES]
        if len(changes) < _FEWEST_CHANGES:
            return []
        spans = written_spans(np.arange(len(changes) + 1.0), changes)
        scan = deferred(lambda: sieve(spans, WRITTEN, self.costs))
        keep = shortlists.kept_for_notes
        return [Pass(CHANGES, scan, _COARSE_NANOSECONDS, keep=keep, prefilter="estimate")]
