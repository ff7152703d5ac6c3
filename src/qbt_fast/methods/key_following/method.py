"""The passes of a search by melody, and the account of each hit."""

from dataclasses import dataclass, field, replace
from typing import ClassVar

import numpy as np

from qbt_fast.match import Placement
from qbt_fast.melodies import Line, Melodies
from qbt_fast.methods.alignment import Path, place
from qbt_fast.methods.base import MelodyMethod, Pass
from qbt_fast.methods.blocks import Encoding
from qbt_fast.methods.key_following.costs import Costs, SieveCosts
from qbt_fast.methods.key_following.lattice import MISSED_NOTE, NOTES
from qbt_fast.methods.key_following.readings import read
from qbt_fast.methods.key_following.sieve import CHANGES
from qbt_fast.methods.key_following.spans import Spans
from qbt_fast.queries.hum import Hum
from qbt_fast.queries.notes import Notes

# Singers cut long notes and rests short, so those say little about the tempo.
_LONGEST_IN_TEMPO = 1.5


@dataclass(frozen=True)
class KeyFollowing(MelodyMethod[Hum | Notes]):
    """Cut the query into each song's notes, following the singer's key and tempo along the way."""

    name: ClassVar[str] = "key-following"
    accepts: ClassVar[tuple[type, ...]] = (Hum, Notes)
    stored: ClassVar[tuple[Encoding, ...]] = (CHANGES,)

    costs: Costs = field(default_factory=Costs)
    sieve_costs: SieveCosts = field(default_factory=SieveCosts)

    def passes(self, query: Hum | Notes) -> list[Pass]:
        return read(query, self.costs, self.sieve_costs).passes()

    def explain(self, query: Hum | Notes, melodies: Melodies) -> list[Placement]:
        reading = read(query, self.costs, self.sieve_costs)
        paths = reading.follower.trace(NOTES.encode(melodies))
        placements = [_placement(reading.spans, path, melodies[k]) for k, path in enumerate(paths)]
        if isinstance(query, Notes) and not query.timed:
            return [replace(placement, tempo=None) for placement in placements]
        return placements


def _placement(spans: Spans, path: Path, line: Line) -> Placement:
    onsets = np.append(line.onsets, line.onsets[-1] + line.durations[-1])
    sung = np.flatnonzero(path.steps > MISSED_NOTE)
    if not len(sung):
        return place(spans.times[path.rows[-1:]], onsets[path.columns[-1:]])
    sources, targets, notes = path.rows[sung - 1], path.rows[sung], path.columns[sung - 1]
    rows = len(spans.times)
    chosen = np.searchsorted(spans.targets * rows + spans.sources, targets * rows + sources)
    offsets = spans.pitch[chosen] - line.pitches[notes]
    order = np.argsort(offsets)
    mass = np.cumsum((spans.heard[targets] - spans.heard[sources])[order])
    transpose = float(offsets[order[np.searchsorted(mass, mass[-1] / 2)]])

    in_query = spans.times[np.append(sources, targets[-1])]
    in_song = onsets[np.append(notes, notes[-1] + 1)]
    placement = place(in_query, in_song, transpose)
    # The last note may have been cut off.
    written, taken = np.diff(in_song)[:-1], np.diff(in_query)[:-1]
    steady = np.maximum(written, taken) <= _LONGEST_IN_TEMPO
    if 2 * steady.sum() > len(steady):
        return replace(placement, tempo=float(written[steady].sum() / taken[steady].sum()))
    return placement
