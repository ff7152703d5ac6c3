"""Fit the last pass's weights and the confidences on the development collection.

python -m research.salience.fit

It writes ``src/qbt_fast/methods/salience/fitted.py``.
"""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.optimize import minimize
from scipy.special import logsumexp
from sklearn.linear_model import LogisticRegression

from qbt_fast.methods.salience import fitted, hum, played
from qbt_fast.methods.salience.confidence import RIVALS, HitCalibration, hit_evidence
from qbt_fast.methods.salience.taps import OnsetModel, TapSearch
from research.salience import trials

# The pull of the weights towards 0, for cues of unit spread. Renderings differ from records.
_RIDGE = 0.02
_CANDIDATES = 48


@dataclass(frozen=True)
class Candidates:
    """The cues of the songs that reach one query's last pass, and which of them are right."""

    cues: np.ndarray
    right: np.ndarray
    length: float
    songs: int


def _best(trial, scores):
    return np.argsort(-np.where(trial.allowed, scores, -np.inf), kind="stable")[:_CANDIDATES]


def hum_candidates(sample, model=None):
    songs, found = trials.collection(), []
    for trial in sample:
        search = hum.ContourSearch(trial.query, model or hum.DEFAULTS, ())
        scores, hints = search.scan(songs.take())
        rows = _best(trial, scores)
        cues, _ = search.cues(songs.take(rows, scores, hints))
        found.append(Candidates(cues, trial.right[rows], trial.query.seconds, trial.allowed.sum()))
    return found


def played_candidates(sample):
    lines, found = trials.scores()[0], []
    for trial in sample:
        search = played.ClipSearch(trial.query, played.DEFAULTS)
        rows = np.argsort(-search.prefilter(lines))[:200]
        rows = rows[np.argsort(-search.scan(lines.take(rows)))[: RIVALS + 2]]
        cues = np.array([each.cues for each in search.passages(lines.take(rows))])
        found.append(Candidates(cues, trial.right[rows], search.seconds, len(lines)))
    return found


def tap_candidates(sample):
    songs, found = trials.collection().take(), []
    for trial in sample:
        search = TapSearch(trial.query, OnsetModel())
        rows = _best(trial, scores := search.scan(songs)[0])
        cues = scores[rows, None].astype(float)
        found.append(Candidates(cues, trial.right[rows], len(search.times), trial.allowed.sum()))
    return found


def ranking_weights(candidates):
    """The weights under which a softmax over each query's candidates favours the right ones."""
    useful = [each for each in candidates if each.right.any()]
    cues, right = np.stack([c.cues for c in useful]), np.stack([c.right for c in useful])
    spread = (cues - cues.mean(axis=1, keepdims=True)).std(axis=(0, 1))
    cues = cues / spread

    def loss(weights):
        logits = cues @ weights
        among = [logits, np.where(right, logits, -np.inf)]
        totals = [logsumexp(each, axis=1, keepdims=True) for each in among]
        pull = np.exp(among[0] - totals[0]) - np.exp(among[1] - totals[1])
        value = (totals[0] - totals[1]).mean() + _RIDGE * weights @ weights
        return value, np.einsum("qc,qck->k", pull, cues) / len(cues) + 2 * _RIDGE * weights

    return minimize(loss, np.zeros(cues.shape[2]), jac=True).x / spread


def ranks(candidates, weights):
    """Each query's rank; twice the number of candidates if the right song is not among them."""
    orders = [each.right[np.argsort(-(each.cues @ weights))] for each in candidates]
    return np.array([order.argmax() + 1 if order.any() else 2 * len(order) for order in orders])


def calibration(candidates, weights):
    """A regression on the first hits of each query, both with its song and without.

    Half of the searches therefore have no right answer. A small collection is a random part.
    """
    random, rows, labels = np.random.default_rng(0), [], []
    scored = [np.sort(each.cues[~each.right] @ weights)[::-1] for each in candidates]
    stranger = float(np.median([each[RIVALS // 2 : RIVALS].mean() for each in scored]))
    for each in candidates:
        scores = each.cues @ weights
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
    first_pass = ranks(candidates, np.eye(len(weights))[0])
    halves = candidates[: len(candidates) // 2], candidates[len(candidates) // 2 :]
    crossed = np.concatenate([ranks(a, ranking_weights(b)) for a, b in (halves, halves[::-1])])
    for stage, found in (("scan", first_pass), ("last pass, cross-validated", crossed)):
        print(f"{label}, {stage}: {(found == 1).mean():.3f} / {(found <= 10).mean():.3f}")
    print(dict(zip(names, _rounded(weights), strict=True)))


def main():
    hums, clips = hum_candidates(trials.hums()), played_candidates(trials.played())
    of_hums, of_clips = ranking_weights(hums), ranking_weights(clips)
    _report(f"{len(hums)} hums", hums, of_hums, hum.CUES)
    _report(f"{len(clips)} clips", clips, of_clips, played.CUES)
    constants = {
        "HUM_WEIGHTS": _rounded(of_hums),
        "HUM_CALIBRATION": calibration(hums, of_hums),
        "COVER_CALIBRATION": calibration(hum_candidates(trials.covers()), of_hums),
        "PLAYED_WEIGHTS": _rounded(of_clips),
        "PLAYED_CALIBRATION": calibration(clips, of_clips),
        "TAP_CALIBRATION": calibration(tap_candidates(trials.taps()), np.ones(1)),
    }
    path = Path(fitted.__file__)
    head = path.read_text("utf-8").partition("HUM_WEIGHTS")[0]
    path.write_text(head + "".join(f"{k} = {v}\n" for k, v in constants.items()), "utf-8")


if __name__ == "__main__":
    main()
