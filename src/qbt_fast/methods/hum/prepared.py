"""A query, analysed once for the prefilters and the full matcher."""

from abc import ABC, abstractmethod
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from qbt_fast.arrays import Int64s
from qbt_fast.methods.base import Pass
from qbt_fast.methods.hum import shortlists
from qbt_fast.methods.hum.costs import Costs, for_written_notes
from qbt_fast.methods.hum.frames import HOP, frames_of, singing_cues
from qbt_fast.methods.hum.lattice import NOTES, NOTES_TWICE, aligner, cue_costs
from qbt_fast.methods.hum.prefilter import CHANGES, EVERY_NOTE, notes_of_changes, prefilter
from qbt_fast.methods.hum.prefilter_costs import COARSE, FINE, WRITTEN
from qbt_fast.methods.hum.spans import Spans, sung_spans, written_spans
from qbt_fast.methods.hum.terms import hum_terms
from qbt_fast.methods.passages import Around, ranges
from qbt_fast.methods.rescoring import Rescorer
from qbt_fast.methods.scanner import deferred
from qbt_fast.queries.hum import Hum
from qbt_fast.queries.notes import Notes

_NANOSECONDS_PER_SPAN, _NANOSECONDS_PER_ROW = 0.3, 1.5
_COARSE_NANOSECONDS, _FINE_NANOSECONDS = 5.0, 35.0
# A little more than the last song that each prefilter keeps pays for a row.
_COARSE_NATS, FINE_NATS = 1.6, 1.1
# The prefilters' constants are fitted to these weights of the onset cues, whatever the matcher's.
_PREFILTER_CUES = Costs()
_THIN_NOTE_COST, _THIN_ONSET_SHARE = 0.15, 0.5
_PREFILTER_SCATTER = 0.18
# A byte cannot hold the cost of much more than this.
_COARSE_SECONDS, _FINE_SECONDS, _PREFILTER_CHANGES = 10.0, 15.0, 24
# Every song holds a shorter run of changes, so the prefilter would let all through.
_FEWEST_CHANGES = 4
_MOST_NOTES = 128
# A passage's length. Most of a hum's boundaries begin no note.
_NOTES_PER_ROW, _SPARE_NOTES = 0.7, 10
_REVISITED_LINES = 8
# A longer query may run into a repeat of a short song.
_REPEAT_AFTER_SECONDS = 12.0


class PreparedQuery(ABC):
    """A query's spans, with the matcher and the song encoding for them."""

    #: What the confidence is told of the query itself.
    cues: tuple[float, ...] = ()

    def __init__(self, query: Hum | Notes, spans: Spans, costs: Costs, length: float) -> None:
        self.query, self.spans, self.costs = query, spans, costs
        #: What a score adds up over: notes, or seconds of pitch.
        self.length = length
        self.matcher = aligner(spans, costs)
        self.encoding = NOTES_TWICE if spans.clock[-1] > _REPEAT_AFTER_SECONDS else NOTES
        self.rescorer = Rescorer(self.matcher, self.encoding, partial(hum_terms, spans))
        self.work = (
            len(spans.pitch) * _NANOSECONDS_PER_SPAN + len(spans.clock) * _NANOSECONDS_PER_ROW
        )

    def passes(self) -> list[Pass]:
        last = Pass(self.encoding, self.matcher.scan, self.work, self.matcher.reach)
        # Written notes' prefilter shortlists whole lines, in which exact quotations tie.
        if isinstance(self.query, Hum):
            last = replace(last, narrow=ranges, revisit=_REVISITED_LINES)
        return [*self.prefilters(), last]

    @abstractmethod
    def prefilters(self) -> list[Pass]: ...


class PreparedHum(PreparedQuery):
    def __init__(self, hum: Hum, costs: Costs) -> None:
        frames = frames_of(hum)
        super().__init__(hum, sung_spans(frames), costs, len(frames.pitch) * HOP)
        self.cues = singing_cues(frames)

    @cached_property
    def _changes(self) -> Int64s:
        """The boundaries at pitch changes and breaks."""
        onsets = _THIN_ONSET_SHARE * cue_costs(self.spans, _PREFILTER_CUES, "onset")
        costs = _PREFILTER_CUES.scatter * self.spans.scatter + onsets[self.spans.sources]
        return self.spans.cheapest_boundaries(costs + _THIN_NOTE_COST)

    def coarse_spans(self) -> Spans:
        """The spans of the first 10 s, with boundaries only at pitch changes and breaks."""
        return self._first_seconds(self._changes, _COARSE_SECONDS)

    def fine_spans(self) -> Spans:
        """The spans of the first 15 s, with all boundaries."""
        return self._first_seconds(np.arange(len(self.spans.clock)), _FINE_SECONDS)

    def _first_seconds(self, rows: Int64s, seconds: float) -> Spans:
        count = np.searchsorted(self.spans.clock[rows], seconds) + 1
        return self.spans.among(rows[:count], _PREFILTER_SCATTER)

    def _passage(self, rows: Int64s, seconds: float, notes_per_row: float) -> Around:
        """What the whole hum may span, around the end of its first `seconds`."""
        seen = min(int(np.searchsorted(self.spans.clock[rows], seconds)) + 1, len(rows))
        before, after = (round(notes_per_row * count) for count in (seen, len(rows) - seen))
        return Around(before + _SPARE_NOTES, after + 2 * _SPARE_NOTES)

    def prefilters(self) -> list[Pass]:
        few = self.coarse_spans()
        return [
            Pass(
                CHANGES,
                deferred(lambda: prefilter(few, COARSE, _PREFILTER_CUES, _COARSE_NATS)),
                _COARSE_NANOSECONDS,
                around=self._passage(self._changes, _COARSE_SECONDS, 1),
                keep=partial(shortlists.Widening().kept, shortlists.movement_of(few)),
                prefilter="estimate",
            ),
            Pass(
                EVERY_NOTE,
                deferred(lambda: prefilter(self.fine_spans(), FINE, _PREFILTER_CUES, FINE_NATS)),
                _FINE_NANOSECONDS,
                around=self._passage(
                    np.arange(len(self.spans.clock)), _FINE_SECONDS, _NOTES_PER_ROW
                ),
                narrow=notes_of_changes,
                keep=shortlists.finalists,
                prefilter="estimate",
            ),
        ]


class PreparedNotes(PreparedQuery):
    def __init__(self, notes: Notes, costs: Costs) -> None:
        times = np.append(notes.onsets, notes.onsets[-1] + notes.durations[-1])
        spans = written_spans(times[: _MOST_NOTES + 1], notes.pitches[:_MOST_NOTES])
        super().__init__(notes, spans, for_written_notes(costs, notes.timed), len(spans.pitch))

    def prefilters(self) -> list[Pass]:
        pitches = self.spans.pitch
        changes = pitches[np.abs(np.diff(pitches, prepend=np.inf)) >= 0.5][:_PREFILTER_CHANGES]
        if len(changes) < _FEWEST_CHANGES:
            return []
        spans = written_spans(np.arange(len(changes) + 1.0), changes)
        scan = deferred(lambda: prefilter(spans, WRITTEN, self.costs))
        keep = shortlists.kept_for_notes
        return [Pass(CHANGES, scan, _COARSE_NANOSECONDS, keep=keep, prefilter="estimate")]
