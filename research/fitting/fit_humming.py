"""Fit the constants of the key-following matcher, so that each hum's song outscores its rivals.

The loss is the softmax cross-entropy of the right song among the passages that scored best. Every
hum meets the songs of all sets, so that no constant can earn by telling collections apart.
"""

import argparse
from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
from scipy.optimize import minimize
from scipy.special import softmax

from qbt_fast import KeyFollowing
from qbt_fast.arrays import Float32s, Float64s, Int64s
from qbt_fast.evaluation import Evaluation, Outcome, evaluate
from qbt_fast.methods.blocks import Blocks, Sequences, lay_out
from qbt_fast.methods.hum.costs import Costs
from qbt_fast.methods.hum.lattice import NOTES, aligner
from qbt_fast.methods.hum.prefilter import CHANGES, prefilter
from qbt_fast.methods.hum.prefilter_costs import COARSE
from qbt_fast.methods.hum.prepared import PreparedHum
from qbt_fast.methods.hum.spans import Spans
from research.collection import real_index
from research.hum_data import SETS, Example, all_songs, examples

SHORTLIST, RIVALS, MARGIN_NOTES = 192, 48, 5
#: The share of queries taken to be beyond help: mislabelled, or not the tune.
HOPELESS = 0.01
#: The data's queries hold nothing but their song, so a fit would forbid leaving any sound out;
#: and the cuts that we make in them would hide how often singers begin at a phrase. The
#: prior on the tempo is kept wider than these singers need, for songs saved at a wrong one.
FIXED = {"skip", "overrun", "phrase_start", "tempo", "tempo_doubt"}
TESTED = {"jang pitch": 3, "jang WAV": 1, "ioacas": 1}
SIGNED = ("phrase_", "onset_", "repeat_", "breath", "miss_repeat", "_spread")


@dataclass(frozen=True, eq=False)
class Contest:
    """A hum and its passages: rows of (song, first note, notes), the right song's first."""

    example: Example
    spans: Spans
    passages: Int64s

    def blocks(self, songs: Sequences, chosen: Any = slice(None), width: int = 16) -> Blocks:
        return lay_out(songs, *self.passages[chosen].T, width)


def training_examples() -> list[Example]:
    """The real hums, half of them at another speed and many begun in mid-phrase."""
    random = np.random.default_rng(0)

    def varied(example: Example) -> Example:
        speed = np.exp(random.uniform(-0.5, 0.5)) if random.random() < 0.5 else 1
        skip = random.uniform(0.15, 0.35) if random.random() < 0.25 else 0
        return example.altered(speed=speed, skip=skip)

    real = examples("jang pitch", 4) + examples("jang WAV") + examples("ioacas")
    return [*map(varied, real), *examples("ioacas")]


def contests(hums: Sequence[Example], costs: Costs) -> list[Contest]:
    melodies, rows = all_songs()
    notes, changes = NOTES.encode(melodies), CHANGES.pack(melodies)
    lengths = np.diff(notes.starts)
    found = []
    for example in hums:
        prepared = PreparedHum(example.hum, costs)
        right = rows[example.folder, example.song]
        shortlist = ranking(prefilter(prepared.coarse_spans(), COARSE, costs).scan, changes, right)[
            :SHORTLIST
        ]
        shortlist = shortlist[np.argsort(-lengths[shortlist])]
        blocks = lay_out(notes, shortlist, 0 * shortlist, lengths[shortlist], 16)
        best = ranking(prepared.matcher.scan, blocks, right)[:RIVALS]
        best[1:] = best[1:][np.argsort(-lengths[best[1:]])]
        paths = prepared.matcher.trace(NOTES.encode(melodies.take(best)))
        firsts = np.maximum([path.columns[0] - MARGIN_NOTES for path in paths], 0)
        stops = np.minimum([path.columns[-1] + MARGIN_NOTES for path in paths], lengths[best])
        found.append(
            Contest(example, prepared.spans, np.column_stack([best, firsts, stops - firsts]))
        )
    return found


def ranking(scan: Callable[[Blocks], Float32s], blocks: Blocks, right: int) -> Int64s:
    """The right song, then the others from best to worst."""
    owners = blocks.owners[np.argsort(-scan(blocks), kind="stable")].tolist()
    return np.array([song for song in dict.fromkeys([right, *owners]) if song >= 0])


def loss(scores: Float64s) -> tuple[float, Float64s]:
    """The loss of rows of scores whose first is the right song's, and its gradient."""
    chances = softmax(scores, axis=1)
    right = chances[:, :1].copy()
    chances[:, 0] -= 1
    return -np.log(right + HOPELESS).sum(), chances * right / (right + HOPELESS)


def moved(costs: Any, names: Sequence[str], steps: Sequence[float]) -> Any:
    """Constants that may take either sign move by adding, the others by a factor."""
    changes = {}
    for name, step in zip(names, steps, strict=True):
        signed = any(part in name for part in SIGNED) and not name.endswith("noise")
        value = getattr(costs, name)
        changes[name] = float(value + step if signed else value * np.exp(step))
    return replace(costs, **changes)


def descend(
    score: Callable[[Any, int, Any], Float64s],
    count: int,
    costs: Any,
    names: Sequence[str],
    rounds: int,
    probe: float = 0.05,
) -> Any:
    """Damped Gauss-Newton steps. ``score(costs, k, chosen)`` scores passages of contest `k`."""

    def everything(costs: Any) -> Float64s:
        return np.array([score(costs, k, slice(None)) for k in range(count)], np.float64)

    def model(step: Float64s, near: Float64s, slopes: Float64s) -> tuple[float, Float64s]:
        value, gradient = loss(near + slopes @ step)
        pull = np.einsum("qc,qck->k", gradient, slopes)
        return value + damping * step @ step, pull + 2 * damping * step

    scores, damping = everything(costs), 5.0
    for _ in range(rounds):
        probe = -probe
        nudged = [moved(costs, [name], [probe]) for name in names]
        close = np.flatnonzero(scores[:, 0] - scores[:, 1:].max(axis=1) < 5)
        chosen = np.insert(1 + np.argsort(-scores[close, 1:])[:, :15], 0, 0, axis=1)
        near = np.take_along_axis(scores[close], chosen, axis=1)
        tried = [
            [score(each, k, tuple(c)) for each in nudged]
            for k, c in zip(close, chosen, strict=True)
        ]
        slopes = (np.transpose(tried, (0, 2, 1)) - near[..., None]) / probe
        slopes = np.clip(slopes - slopes[:, :1], -40, 40)
        step = minimize(model, np.zeros(len(names)), (near, slopes), "L-BFGS-B", jac=True).x
        for share in (1, 0.4):
            trial = moved(costs, names, share * step)
            rescored = everything(trial)
            if loss(rescored)[0] < loss(scores)[0]:
                costs, scores = trial, rescored
                break
            damping *= 2
        print(f"  loss {loss(scores)[0] / count:.4f}", flush=True)
    return costs


def scorer(field: Sequence[Contest]) -> Callable[[Costs, int, Any], Float64s]:
    songs = NOTES.encode(all_songs()[0])
    laid_out: dict[str, Blocks] = {}

    def score(costs: Costs, k: int, chosen: Any) -> Float64s:
        key = f"{k} {chosen}"
        if key not in laid_out:
            laid_out.clear()
            laid_out[key] = field[k].blocks(songs, np.r_[:RIVALS][chosen,])
        return aligner(field[k].spans, costs).scan(laid_out[key])

    return score


def fit(field: Sequence[Contest], costs: Costs, rounds: int) -> Costs:
    names = [each.name for each in fields(costs) if each.name not in FIXED]
    return descend(scorer(field), len(field), costs, names, rounds)


def scores_of(field: Sequence[Contest], costs: Costs) -> Float64s:
    score = scorer(field)
    return np.array([score(costs, k, slice(None)) for k in range(len(field))])


def rounded(costs: Costs) -> Costs:
    """Each constant at the nearest power of three, which forgets the detail of an earlier fit."""
    free = {name: value for name, value in vars(costs).items() if name not in FIXED}
    powers = {name: 3.0 ** round(np.log(abs(value)) / np.log(3)) for name, value in free.items()}
    return replace(costs, **{name: float(np.copysign(powers[name], free[name])) for name in free})


def cross_validate(field: Sequence[Contest], rounds: int, folds: int = 2) -> None:
    """Print how real queries fare under constants that were fitted without their singer."""
    found: dict[str, list[Outcome]] = {name: [] for name in SETS}
    for fold in range(folds):
        training = [each for each in field if each.example.fold(folds) != fold]
        costs = fit(training, rounded(Costs()), rounds)
        for name, (folder, _) in SETS.items():
            index = real_index(folder, essen=True)
            unseen = [each for each in examples(name, TESTED[name]) if each.fold(folds) == fold]
            truth = [(each.hum, each.song) for each in unseen]
            found[name] += evaluate(truth, index, method=KeyFollowing(costs), threads=1).outcomes
    for name, outcomes in found.items():
        print(f"{name}: {Evaluation(outcomes)}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=8)
    parser.add_argument("--cross-validate", action="store_true", help="instead of fitting")
    arguments = parser.parse_args()
    field = contests(training_examples(), Costs())
    if arguments.cross_validate:
        cross_validate(field, arguments.rounds)
        return
    for name, value in vars(fit(field, Costs(), arguments.rounds)).items():
        print(f"    {name}: float = {float(f'{value:.3g}')}")


if __name__ == "__main__":
    main()
