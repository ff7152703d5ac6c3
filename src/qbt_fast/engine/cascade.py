"""Turn a method's passes into rounds, each of which narrows the candidates."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from qbt_fast.engine.candidates import Candidates
from qbt_fast.engine.corpus import Corpus
from qbt_fast.methods.base import BasePass, Pass

# A prefilter must cut the candidates to this share or less to pay for itself.
_WORTHWHILE_SHARE = 0.25


@dataclass(frozen=True)
class Round:
    """Keep the best `songs` by one pass, perhaps sparing it the songs that a bound rules out.

    The best of a whole index are among the best of its segments, so a round can be split up.
    """

    step: BasePass
    songs: int
    bound: BasePass | None = None
    #: With a bound, the songs that are scored first, to learn what the others must beat.
    trial: int = 0

    def run(self, corpus: Corpus, within: Candidates | None, threads: int) -> Candidates:
        """The best of an earlier round's survivors or, for None, of all."""
        if self.bound is None:
            best = corpus.scan(self.step, within, threads).best(self.songs)
            return best if within is None else corpus.revisit(self.step, best)
        bounds = corpus.scan(self.bound, within, threads)
        likely = bounds.best(self.trial)
        best = corpus.scan(self.step, likely, threads).best(self.songs)
        if not len(likely):
            return best
        others = bounds.at_least(best.threshold(self.songs))
        others = others[others.scores < likely.scores.min()]
        if not len(others):
            return best
        more = corpus.scan(self.step, others, threads).best(self.songs)
        return Candidates.join([best, more]).best(self.songs)


def plan(
    passes: Sequence[BasePass],
    songs: int,
    *,
    top: int,
    depth: int,
    exhaustive: bool,
    tunes: int = 0,
) -> list[Round]:
    """The rounds that list `depth` of `songs`, with at least `top` surviving every cut.

    A prefilter that shortlists passages takes long songs for as many short `tunes`.
    """
    rounds: list[Round] = []
    bound, trial, narrowed = None, 0, False
    for step in passes:
        keep = depth if step.keep is None else max(step.keep(songs), top)
        if isinstance(step, Pass) and step.around and step.keep and not exhaustive:
            size = max(songs, tunes)
            # After one that narrows, the next must run: it alone can read that one's hints.
            narrowed = narrowed or max(step.keep(size), top) <= _WORTHWHILE_SHARE * size
            if narrowed:
                rounds.append(Round(step, keep))
                songs = min(keep, songs)
            continue
        if step.prefilter and (exhaustive or keep > _WORTHWHILE_SHARE * songs):
            continue
        if step.prefilter == "bound":
            bound, trial = step, keep
        elif step.keep is None or keep < songs:
            if bound and isinstance(step, Pass) and step.after_bound:
                step = replace(step, scan=step.after_bound)
            rounds.append(Round(step, keep, bound, max(trial, keep)))
            bound, songs = None, min(keep, songs)
    return rounds


def narrow(
    rounds: Sequence[Round], corpus: Corpus, found: Candidates | None, threads: int
) -> Candidates:
    """Each surviving song's best row, best first, of these candidates or, for None, of all."""
    for each in rounds:
        found = each.run(corpus, found, threads)
    assert found is not None
    return found.per_song()
