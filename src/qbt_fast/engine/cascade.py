"""Turn a method's passes into rounds, each of which narrows the field."""

from collections.abc import Sequence
from dataclasses import dataclass

from qbt_fast.engine.candidates import Candidates, Selection
from qbt_fast.engine.scan import scan
from qbt_fast.methods.base import Pass
from qbt_fast.store.segment import Segment

# A shortcut must cut the field to this share or less to pay for itself.
_WORTHWHILE_SHARE = 0.25


@dataclass(frozen=True)
class Round:
    """Keep the best `songs` by one pass, perhaps sparing it the songs that a bound rules out.

    The best of a whole index are among the best of its segments, so a round can be split up.
    """

    step: Pass
    songs: int
    bound: Pass | None = None
    #: With a bound, the songs that are scored first, to learn what the others must beat.
    trial: int = 0

    def run(self, segments: Sequence[Segment], selection: Selection, threads: int) -> Candidates:
        if self.bound is None:
            return scan(self.step, segments, selection, threads).best(self.songs)
        bounds = scan(self.bound, segments, selection, threads)
        likely = bounds.best(self.trial)
        best = scan(self.step, segments, likely.selection(len(segments)), threads).best(self.songs)
        if not len(likely):
            return best
        others = bounds.at_least(best.threshold(self.songs))
        others = others[others.scores < likely.scores.min()]
        if not len(others):
            return best
        more = scan(self.step, segments, others.selection(len(segments)), threads).best(self.songs)
        return Candidates.join([best, more]).best(self.songs)


def plan(
    passes: Sequence[Pass], songs: int, *, top: int, depth: int, exhaustive: bool
) -> list[Round]:
    """The rounds that list `depth` of `songs`, with at least `top` surviving every cut."""
    rounds = []
    bound, trial = None, 0
    for step in passes:
        keep = depth if step.keep is None else max(step.keep(songs), top)
        if step.shortcut and (exhaustive or keep > _WORTHWHILE_SHARE * songs):
            continue
        if step.shortcut == "bound":
            bound, trial = step, keep
        elif step.keep is None or keep < songs:
            rounds.append(Round(step, keep, bound, max(trial, keep)))
            bound, songs = None, min(keep, songs)
    return rounds


def narrow(
    rounds: Sequence[Round], segments: Sequence[Segment], found: Candidates, threads: int
) -> Candidates:
    """Put the survivors of one round through the later ones."""
    for later in rounds:
        found = later.run(segments, found.selection(len(segments)), threads)
    return found
