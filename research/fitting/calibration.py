"""Fit a method's `Calibration`, on searches whose answers are known."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import minimize
from scipy.special import logsumexp

from qbt_fast.arrays import Float64s
from qbt_fast.methods.confidence import RIVALS, Calibration, evidence


@dataclass(frozen=True)
class Trial:
    """One search. `right` is the place of the song among `scores` (descending), or None."""

    scores: Float64s
    right: int | None
    length: float
    songs: int
    cues: tuple[float, ...]
    weight: float
    removed: bool = False

    def without_its_song(self) -> "Trial":
        """The same search had the song been removed. It needs a score more than `RIVALS`."""
        scores = self.scores if self.right is None else np.delete(self.scores, self.right)
        return replace(self, scores=scores, right=None, songs=self.songs - 1, removed=True)


def fit(trials: Sequence[Trial], absent_share: float) -> Calibration:
    """Maximise the likelihood of the trials and, weighted by `absent_share`, of their removals."""
    smallest = min(trial.songs for trial in trials if len(trial.scores) >= RIVALS)
    small = [t for t in trials if t.songs <= 2 * smallest and len(t.scores) >= RIVALS]
    background = float(np.median([trial.scores[RIVALS - 1] / trial.length for trial in small]))
    every = [*trials, *(trial.without_its_song() for trial in trials if len(trial.scores) > 1)]
    weights = np.array([absent_share if trial.removed else 1 - absent_share for trial in every])
    weights *= [trial.weight for trial in every]

    # The last candidate, with no evidence, is "none of these".
    shape = evidence(trials[0].scores, 1, 1, 0, trials[0].cues).shape[1]
    terms = np.zeros((len(every), RIVALS + 1, shape))
    barred = np.zeros((len(every), RIVALS + 1))
    for number, trial in enumerate(every):
        found = evidence(trial.scores[:RIVALS], trial.length, trial.songs, background, trial.cues)
        terms[number, : len(found)] = found
        barred[number, len(found) : RIVALS] = -np.inf
    answers = [RIVALS if trial.right is None else min(trial.right, RIVALS) for trial in every]
    chosen = terms[np.arange(len(every)), answers]

    def loss(constants: Float64s) -> tuple[float, Float64s]:
        logits = terms @ constants + barred
        total = logsumexp(logits, axis=1)
        expected = np.einsum("tc,tcw->tw", np.exp(logits - total[:, None]), terms)
        return weights @ (total - chosen @ constants), weights @ (expected - chosen)

    constants = minimize(loss, np.zeros(shape), jac=True).x
    return Calibration(float(f"{background:.3g}"), tuple(float(f"{c:.3g}") for c in constants))
