"""Fit and judge a method's `Calibration`, on searches whose answers are known."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import minimize
from scipy.special import logsumexp

from qbt_fast.arrays import Float64s
from qbt_fast.methods.confidence import RIVALS, Calibration, evidence
from qbt_fast.model.results import CONFIDENT

_SURE = 0.9


@dataclass(frozen=True)
class Trial:
    """One search. `right` is the place of the song among `scores` (descending), or None.

    Trials of one `group`, such as a song or a singer, stay together in cross-validation.
    """

    scores: Float64s
    right: int | None
    length: float
    songs: int
    group: int
    removed: bool = False

    def without_its_song(self) -> "Trial":
        """The same search had the song been removed. It needs a score more than `RIVALS`."""
        scores = self.scores if self.right is None else np.delete(self.scores, self.right)
        return replace(self, scores=scores, right=None, songs=self.songs - 1, removed=True)


@dataclass(frozen=True)
class Verdicts:
    """Shares of searches in which the first match's confidence tells the truth."""

    absent_and_doubted: float
    right_and_trusted: float
    sure_and_right: float


def fit(trials: Sequence[Trial], absent_share: float) -> Calibration:
    """Maximise the likelihood of the trials and, weighted by `absent_share`, of their removals."""
    smallest = min(trial.songs for trial in trials if len(trial.scores) >= RIVALS)
    small = [t for t in trials if t.songs <= 2 * smallest and len(t.scores) >= RIVALS]
    background = float(np.median([trial.scores[RIVALS - 1] / trial.length for trial in small]))
    every = [*trials, *(trial.without_its_song() for trial in trials if len(trial.scores) > 1)]
    weights = np.array([absent_share if trial.removed else 1 - absent_share for trial in every])

    # The last candidate, with no evidence, is "none of these".
    shape = evidence(trials[0].scores, 1, 1, 0).shape[1]
    terms = np.zeros((len(every), RIVALS + 1, shape))
    barred = np.zeros((len(every), RIVALS + 1))
    for number, trial in enumerate(every):
        found = evidence(trial.scores[:RIVALS], trial.length, trial.songs, background)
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


def cross_validate(
    training: Sequence[Trial], testing: Sequence[Trial], absent_share: float, folds: int = 4
) -> Verdicts:
    """Judge each of `testing`, with its song and without, by a fit that never saw its group."""
    fitted = [
        fit([trial for trial in training if trial.group % folds != fold], absent_share)
        for fold in range(folds)
    ]
    return judge(testing, [fitted[trial.group % folds] for trial in testing])


def judge(trials: Sequence[Trial], calibrations: Sequence[Calibration]) -> Verdicts:
    """How each trial's calibration does on it, with its song and without."""

    def first(trial: Trial, calibration: Calibration) -> float:
        return float(calibration.confidences(trial.scores, trial.length, trial.songs)[0])

    present = np.array(list(map(first, trials, calibrations)))
    absent = np.array(list(map(first, (t.without_its_song() for t in trials), calibrations)))
    right = np.array([trial.right == 0 for trial in trials])
    sure = np.count_nonzero(present >= _SURE) + np.count_nonzero(absent >= _SURE)
    return Verdicts(
        absent_and_doubted=float(np.mean(absent < CONFIDENT)),
        right_and_trusted=float(np.mean(present[right] > CONFIDENT)),
        sure_and_right=np.count_nonzero(right & (present >= _SURE)) / max(sure, 1),
    )
