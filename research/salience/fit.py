"""Fit the last pass's weights and the confidences on the development collection.

python -m research.salience.fit

It writes ``src/qbt_fast/methods/salience/fitted.py``; run ``ruff format`` on that.
"""

from dataclasses import dataclass, replace
from functools import partial
from itertools import compress
from pathlib import Path

import numpy as np
from scipy.optimize import minimize
from scipy.special import logsumexp
from sklearn.linear_model import LogisticRegression

from qbt_fast.methods.salience import fitted, hum, played, taps
from qbt_fast.methods.salience.confidence import RIVALS, HitCalibration
from qbt_fast.methods.salience.odds import length_priors
from qbt_fast.methods.salience.taps import OnsetModel, TapSearch
from research.salience import trials

# The pull of the weights towards 0, for cues of unit spread. Renderings differ from records.
_RIDGE = 0.02
_SMALL = 30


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
    #: The same of some wrong songs drawn at random, for imitating small collections.
    strangers: "Finalists | None" = None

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


def _with_strangers(number, trial, rows, finalists_of):
    found = finalists_of(rows)
    if number % 2:
        return found
    drawn = np.random.default_rng(number).permutation(np.flatnonzero(trial.allowed & ~trial.right))
    rows = np.append(np.flatnonzero(trial.right)[:1], drawn[:_SMALL])
    return replace(found, strangers=finalists_of(rows))


def hum_candidates(sample, model=hum.DEFAULTS, songs=None):
    songs, found = songs or trials.collection(), []
    everything = songs.take()
    for number, trial in enumerate(sample):
        search = hum.ContourSearch(trial.query, model, ())
        rows = _best(trial, search.prefilter(everything), 160)
        rows = rows[np.argsort(-search.scan(songs.take(rows)))[: hum.RESCORED]]
        closely = partial(hum_finalists, trial, model, songs=songs)
        found.append(_with_strangers(number, trial, rows, closely))
    return found


def hum_finalists(trial, model, rows, songs=None):
    kept = (songs or trials.collection()).take(rows)
    passages = hum.ContourSearch(trial.query, model, ()).passages(kept)
    return _finalists(trial, rows, passages, length_priors(kept), trial.query.seconds)


def played_candidates(sample):
    lines, found = trials.scores()[0], []
    for number, trial in enumerate(sample):
        search = played.ClipSearch(trial.query, played.DEFAULTS)

        def closely(rows, trial=trial, search=search):
            passages = [[each] for each in search.passages(lines.take(rows))]
            return _finalists(trial, rows, passages, np.zeros(len(rows)), search.seconds)

        rows = _best(trial, trials.scanned(search.prefilter, lines), 200)
        rows = rows[np.argsort(-trials.scanned(search.scanner, lines.take(rows)))[: RIVALS + 2]]
        found.append(_with_strangers(number, trial, rows, closely))
    return found


def tap_candidates(sample, songs=None):
    songs, model, found = songs or trials.collection(), OnsetModel(), []
    for number, trial in enumerate(sample):
        rows = _best(trial, TapSearch(trial.query, model, ()).scan(songs.take()), taps.RESCORED)
        closely = partial(tap_finalists, trial, model, songs=songs)
        found.append(_with_strangers(number, trial, rows, closely))
    return found


def tap_finalists(trial, model, rows, songs=None):
    search, kept = TapSearch(trial.query, model, ()), (songs or trials.collection()).take(rows)
    return _finalists(trial, rows, search.passages(kept), length_priors(kept), len(search.times))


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


def _searches(candidates, weights):
    """(scores, right, length, songs) of each query in collections of several sizes."""
    for each in candidates:
        yield each.scores(weights), each.right, each.length, each.songs
        if small := each.strangers:
            for songs in (_SMALL, 10, 3):
                yield (
                    small.scores(weights)[: songs + 1],
                    small.right[: songs + 1],
                    each.length,
                    songs,
                )


def calibration(candidates, weights):
    """A regression on the first hits of each search, both with its song and without.

    Half of the searches therefore have no right answer.
    """
    drawn = [each.strangers for each in candidates if each.strangers]
    usual = np.median([np.median(each.scores(weights)) / each.length**0.5 for each in drawn])
    found = HitCalibration(_rounded([usual])[0], int(max(each.songs for each in candidates)))
    rows, labels = [], []
    for scores, right, length, songs in _searches(candidates, weights):
        for kept in (np.flatnonzero(~right), np.arange(len(right))):
            order = kept[np.argsort(-scores[kept])][:RIVALS]
            rows.append(found.evidence(scores[order], length, songs)[:3])
            labels.append(right[order][:3])
    model = LogisticRegression(C=10, max_iter=2000)
    model.fit(np.concatenate(rows)[:, :-1], np.concatenate(labels))
    return replace(found, weights=_rounded([*model.coef_[0], *model.intercept_]))


def _listed(weights, names):
    pairs = zip(_rounded(weights), names, strict=True)
    return "(\n" + "".join(f"    {weight},  # {name}\n" for weight, name in pairs) + ")"


def _rounded(values):
    return tuple(float(f"{value:.3g}") for value in values)


def _report(label, candidates):
    first_pass = np.array([c.right.argmax() + 1 if c.right.any() else 99 for c in candidates])
    crossed = crossed_ranks(candidates)
    for stage, found in (("scan", first_pass), ("last pass, cross-validated", crossed)):
        print(f"{label}, {stage}: {(found == 1).mean():.3f} / {(found <= 10).mean():.3f}")


def main():
    hums, covers = hum_candidates(trials.hums()), hum_candidates(trials.covers())
    write(hums, covers, played_candidates(trials.played()), tap_candidates(trials.taps()))


def write(hums, covers, clips, tapped):
    of_hums, of_clips, of_taps = map(ranking_weights, (hums, clips, tapped))
    _report(f"{len(tapped)} tapped", tapped)
    _report(f"{len(hums)} hums", hums)
    _report(f"{len(clips)} clips", clips)
    constants = {
        "HUM_WEIGHTS": _listed(of_hums, hum.CUES),
        "HUM_CALIBRATION": calibration(hums, of_hums),
        "COVER_CALIBRATION": calibration(covers, of_hums),
        "PLAYED_WEIGHTS": _listed(of_clips, played.CUES),
        "PLAYED_CALIBRATION": calibration(clips, of_clips),
        "TAP_WEIGHTS": _listed(of_taps, taps.CUES),
        "TAP_CALIBRATION": calibration(tapped, of_taps),
    }
    path = Path(fitted.__file__)
    head = path.read_text("utf-8").partition("HUM_WEIGHTS")[0]
    path.write_text(head + "".join(f"{k} = {v}\n" for k, v in constants.items()), "utf-8")


if __name__ == "__main__":
    main()
