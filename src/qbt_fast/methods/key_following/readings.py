"""A query as each pass reads it."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cache

import numpy as np

from qbt_fast.methods.alignment import Aligner
from qbt_fast.methods.base import Pass
from qbt_fast.methods.key_following.costs import WRITTEN_SIEVE, Costs, SieveCosts, for_written_notes
from qbt_fast.methods.key_following.frames import frames_of
from qbt_fast.methods.key_following.lattice import NOTES, aligner, onset_costs
from qbt_fast.methods.key_following.sieve import CHANGES, Sieve
from qbt_fast.methods.key_following.spans import Spans, sung_spans, written_spans
from qbt_fast.queries.hum import Hum
from qbt_fast.queries.notes import Notes

_NANOSECONDS_PER_SPAN, _NANOSECONDS_PER_ROW, _SIEVE_NANOSECONDS = 0.3, 1.5, 5.0
# A byte holds the cost of about this much.
_SIEVE_SECONDS, _SIEVE_CHANGES = 10.0, 24
# Every song holds a shorter run of changes, so the sieve would let all through.
_FEWEST_CHANGES = 4
_MOST_NOTES = 128


class Reading(ABC):
    """The full lattice of a query, and the passes that lead up to it."""

    def __init__(self, spans: Spans, costs: Costs) -> None:
        self.spans, self.costs = spans, costs
        self.follower = aligner(spans, costs)
        self.work = (
            len(spans.pitch) * _NANOSECONDS_PER_SPAN + len(spans.clock) * _NANOSECONDS_PER_ROW
        )

    def passes(self) -> list[Pass]:
        return [*self.shortcuts(), Pass(NOTES, self.follower.scan, self.work, self.follower.reach)]

    @abstractmethod
    def shortcuts(self) -> list[Pass]: ...


class SungReading(Reading):
    def __init__(self, hum: Hum, costs: Costs, sieve_costs: SieveCosts) -> None:
        super().__init__(sung_spans(frames_of(hum)), costs)
        self._sieve_costs = sieve_costs

    def sieve_spans(self) -> Spans:
        return self._thinned(note_cost=0.15, onset_share=0.5, seconds=_SIEVE_SECONDS)

    def sieve(self) -> Sieve:
        return Sieve(self.sieve_spans(), self._sieve_costs)

    def sketch(self) -> Aligner:
        """The full recurrence on the likelier half of the boundaries."""
        return aligner(self._thinned(note_cost=0.0, onset_share=1.0, seconds=np.inf), self.costs)

    def shortcuts(self) -> list[Pass]:
        # A small collection never runs these, so each is built on first use.
        sieve, sketch = cache(self.sieve), cache(self.sketch)
        return [
            Pass(
                CHANGES,
                lambda blocks: sieve().scan(blocks),
                _SIEVE_NANOSECONDS,
                keep=_growing(500, 0.15, 0.8),
                shortcut="estimate",
            ),
            Pass(
                NOTES,
                lambda blocks: sketch().scan(blocks),
                self.work / 3,
                self.follower.reach,
                keep=_growing(150, 0.05, 1.0),
                shortcut="estimate",
            ),
        ]

    def _thinned(self, note_cost: float, onset_share: float, seconds: float) -> Spans:
        onsets = onset_share * onset_costs(self.spans, self.costs)[self.spans.sources]
        return self.spans.thinned(
            self.costs.scatter * self.spans.scatter + onsets + note_cost, seconds
        )


class WrittenReading(Reading):
    def __init__(self, notes: Notes, costs: Costs) -> None:
        times = np.append(notes.onsets, notes.onsets[-1] + notes.durations[-1])
        spans = written_spans(times[: _MOST_NOTES + 1], notes.pitches[:_MOST_NOTES])
        super().__init__(spans, for_written_notes(costs, notes.timed))

    def shortcuts(self) -> list[Pass]:
        pitches = self.spans.pitch
        changes = pitches[np.abs(np.diff(pitches, prepend=np.inf)) >= 0.5][:_SIEVE_CHANGES]
        if len(changes) < _FEWEST_CHANGES:
            return []
        sieve = Sieve(written_spans(np.arange(len(changes) + 1.0), changes), WRITTEN_SIEVE)
        keep = _growing(1000, 0.3, 0.8)
        return [Pass(CHANGES, sieve.scan, _SIEVE_NANOSECONDS / 2, keep=keep, shortcut="estimate")]


def read(query: Hum | Notes, costs: Costs, sieve_costs: SieveCosts) -> Reading:
    """The reading that suits this kind of query."""
    if isinstance(query, Notes):
        return WrittenReading(query, costs)
    return SungReading(query, costs, sieve_costs)


def _growing(fewest: int, scale: float, power: float) -> Callable[[int], int]:
    return lambda songs: max(fewest, int(scale * songs**power))
