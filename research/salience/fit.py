"""Fit the last pass's weights and the confidences on the development collection.

python -m research.salience.fit

It writes ``src/qbt_fast/methods/salience/fitted.py``.
"""

from dataclasses import dataclass
from itertools import compress
from pathlib import Path

import numpy as np
from scipy.optimize import minimize
from scipy.special import logsumexp
from sklearn.linear_model import LogisticRegression

from qbt_fast.methods.salience import fitted, hum, played, taps
from qbt_fast.methods.salience.confidence import RIVALS, HitCalibration, hit_evidence
from qbt_fast.methods.salience.odds import length_priors
from qbt_fast.methods.salience.taps import OnsetModel, TapSearch
from research.salience import trials

# The pull of the weights towards 0, for cues of unit spread. Renderings differ from records.
_RIDGE = 0.02


@dataclass(frozen=True)
class Finalists:
    """The songs that reach one query's last pass.

    `cues` is (songs, passages, cues). `priors` are each passage's fixed log odds: -inf for none.
    """

    cues: np.ndarray
    priors: np.ndarray
    right: np.ndarray
    length: float
    songs: int

    def scores(self, weights):
        return logsumexp(self.cues @ weights + self.priors, axis=1)


def _best(trial, scores, count):
    return np.argsort(-np.where(trial.allowed, scores, -np.inf), kind="stable")[:count]


def _finalists(trial, rows, passages, priors, length):
    """From a list of `Passage`s for each song."""
    cues = np.zeros((len(rows), taps.TRACED, len(passages[0][0].cues)))
    odds = np.full(cues.shape[:2], -np.inf)
    for song, own in enumerate(passages):
        cues[song, : len(own)], odds[song, : len(own)] = [each.cues for each in own], priors[song]
    return Finalists(cues, odds, trial.right[rows], length, trial.allowed.sum())


def hum_candidates(sample, model=hum.DEFAULTS, songs=None):
    songs, found = songs or trials.collection(), []
    everything = songs.take()
    for trial in sample:
        search = hum.ContourSearch(trial.query, model, ())
        rows = _best(trial, search.prefilter(everything), 160)
        rows = rows[np.argsort(-search.scan(songs.take(rows)))[: hum.RESCORED]]
        found.append(hum_finalists(trial, model, rows, songs))
    return found


def hum_finalists(trial, model, rows, songs=None):
    kept = (songs or trials.collection()).take(rows)
    passages = hum.ContourSearch(trial.query, model, ()).passages(kept)
    return _finalists(trial, rows, passages, length_priors(kept), trial.query.seconds)


def played_candidates(sample, model=played.DEFAULTS, lines=None):
    lines, found = lines or trials.scores()[0], []
    for trial in sample:
        search = played.ClipSearch(trial.query, model)
        rows = _best(trial, search.prefilter(lines), 200)
        rows = rows[np.argsort(-search.scan(lines.take(rows)))[: RIVALS + 2]]
        passages = [[each] for each in search.passages(lines.take(rows))]
        found.append(_finalists(trial, rows, passages, np.zeros(len(rows)), search.seconds))
    return found


def tap_candidates(sample, model=None, songs=None):
    songs, found = songs or trials.collection(), []
    for trial in sample:
        search = TapSearch(trial.query, model or OnsetModel(), ())
        rows = _best(trial, search.scan(songs.take()), taps.RESCORED)
        kept = songs.take(rows)
        passages, priors = search.passages(kept), length_priors(kept)
        found.append(_finalists(trial, rows, passages, priors, len(search.times)))
    return found


def ranking_weights(candidates):
    """The weights under which a softmax over each query's passages favours the right songs'."""
    useful = [each for each in candidates if each.right.any()]
    cues = np.stack([np.concatenate(each.cues) for each in useful])
    priors = np.stack([each.priors.ravel() for each in useful])
    right = np.stack([each.right.repeat(each.priors.shape[1]) for each in useful])
    firsts = np.stack([each.cues[:, 0] for each in useful])
    spread = (firsts - firsts.mean(axis=1, keepdims=True)).std(axis=(0, 1)) + 1e-9
    cues = cues / spread

    def loss(weights):
        logits = cues @ weights + priors
        among = [logits, np.where(right, logits, -np.inf)]
        totals = [logsumexp(each, axis=1, keepdims=True) for each in among]
        pull = np.exp(among[0] - totals[0]) - np.exp(among[1] - totals[1])
        value = (totals[0] - totals[1]).mean() + _RIDGE * weights @ weights
        return value, np.einsum("qc,qck->k", pull, cues) / len(cues) + 2 * _RIDGE * weights

    return minimize(loss, np.zeros(cues.shape[2]), jac=True).x / spread


def ranks(candidates, weights):
    """Each query's rank; twice the number of candidates if the right song is not among them."""
    orders = [each.right[np.argsort(-each.scores(weights))] for each in candidates]
    return np.array([order.argmax() + 1 if order.any() else 2 * len(order) for order in orders])


def crossed_ranks(candidates):
    """`ranks` by weights fitted on other songs: five folds of runs of neighbouring queries."""
    folds, found = np.arange(len(candidates)) * 20 // len(candidates) % 5, np.empty(len(candidates))
    for fold in range(5):
        held, others = ([*compress(candidates, each)] for each in (folds == fold, folds != fold))
        found[folds == fold] = ranks(held, ranking_weights(others))
    return found


def calibration(candidates, weights):
    """A regression on the first hits of each query, both with its song and without.

    Half of the searches therefore have no right answer. A small collection is a random part.
    """
    random, rows, labels = np.random.default_rng(0), [], []
    scored = [np.sort(each.scores(weights)[~each.right])[::-1] for each in candidates]
    stranger = float(np.median([each[RIVALS // 2 : RIVALS].mean() for each in scored]))
    for each in candidates:
        scores = each.scores(weights)
        for share in (1, 1, 0.6, 0.2):
            drawn = (random.random(len(scores)) < share) & ~each.right
            for kept in (drawn, drawn | each.right):
                order = np.flatnonzero(kept)[np.argsort(-scores[kept])][:RIVALS]
                if len(order):
                    songs = round(share * each.songs)
                    rows.append(hit_evidence(scores[order], each.length, songs, stranger)[:3])
                    labels.append(each.right[order][:3])
    model = LogisticRegression(C=10, max_iter=2000)
    model.fit(np.concatenate(rows)[:, :-1], np.concatenate(labels))
    return HitCalibration(_rounded([stranger])[0], _rounded([*model.coef_[0], *model.intercept_]))


def _rounded(values):
    return tuple(float(f"{value:.3g}") for value in values)


def _report(label, candidates, weights, names):
    first_pass = np.array([c.right.argmax() + 1 if c.right.any() else 99 for c in candidates])
    crossed = crossed_ranks(candidates)
    for stage, found in (("scan", first_pass), ("last pass, cross-validated", crossed)):
        print(f"{label}, {stage}: {(found == 1).mean():.3f} / {(found <= 10).mean():.3f}")
    print(dict(zip(names, _rounded(weights), strict=True)))


def main():
    hums, covers = hum_candidates(trials.hums()), hum_candidates(trials.covers())
    write(hums, covers, played_candidates(trials.played()), tap_candidates(trials.taps()))


def write(hums, covers, clips, tapped):
    of_hums, of_clips, of_taps = map(ranking_weights, (hums, clips, tapped))
    _report(f"{len(tapped)} tapped", tapped, of_taps, taps.CUES)
    _report(f"{len(hums)} hums", hums, of_hums, hum.CUES)
    _report(f"{len(clips)} clips", clips, of_clips, played.CUES)
    constants = {
        "HUM_WEIGHTS": _rounded(of_hums),
        "HUM_CALIBRATION": calibration(hums, of_hums),
        "COVER_CALIBRATION": calibration(covers, of_hums),
        "PLAYED_WEIGHTS": _rounded(of_clips),
        "PLAYED_CALIBRATION": calibration(clips, of_clips),
        "TAP_WEIGHTS": _rounded(of_taps),
        "TAP_CALIBRATION": calibration(tapped, of_taps),
    }
    path = Path(fitted.__file__)
    head = path.read_text("utf-8").partition("HUM_WEIGHTS")[0]
    path.write_text(head + "".join(f"{k} = {v}\n" for k, v in constants.items()), "utf-8")


if __name__ == "__main__":
    main()
