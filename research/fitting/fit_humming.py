"""Fit the constants of the key-following matcher, so that each hum's song outscores its rivals.

The loss is the softmax cross-entropy of the right song among the passages that scored best. Every
hum meets the songs of all sets, so that no constant can earn by telling collections apart, and
the arrangements that come closest to it.
"""

import argparse
from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
from scipy.optimize import minimize
from scipy.special import softmax

from qbt_fast.arrays import Float32s, Float64s, Int64s
from qbt_fast.methods.blocks import Blocks, Sequences, lay_out
from qbt_fast.methods.hum.costs import Costs
from qbt_fast.methods.hum.lattice import NOTES, aligner
from qbt_fast.methods.hum.prefilter import CHANGES, prefilter
from qbt_fast.methods.hum.prefilter_costs import COARSE
from qbt_fast.methods.hum.prepared import PreparedHum
from qbt_fast.methods.hum.spans import Spans
from qbt_fast.model.melodies import Melodies
from research.arrangements import among_arrangements, lines_of
from research.hum_data import Example, all_songs, examples
from research.rivals import rival_rows
from research.same_tune import versions
from research.splits import PARTS, Part

SHORTLIST, RIVALS, ARRANGED_RIVALS, MARGIN_NOTES = 96, 32, 32, 5
#: Nats per point of score. A score adds up errors as if they were independent, which overstates.
NATS = 0.6
#: The share of queries taken to be beyond help: mislabelled, or not the tune.
HOPELESS = 0.01
#: The data's queries hold nothing but their song, so a fit would forbid leaving any sound out;
#: and the cuts that we make in them would hide how often singers begin at a phrase. The
#: prior on the tempo is kept wider than these singers need, for songs saved at a wrong one.
FIXED = {"skip", "overrun", "phrase_start", "tempo", "tempo_doubt"}
SIGNED = ("phrase_", "onset_", "repeat_", "breath", "miss_repeat", "_spread")


@dataclass(frozen=True, eq=False)
class Contest:
    """A hum and its passages: rows of (song, first note, notes), the right song's first."""

    example: Example
    spans: Spans
    passages: Int64s

    def blocks(self, songs: Sequences, chosen: Any = slice(None), width: int = 16) -> Blocks:
        return lay_out(songs, *self.passages[chosen].T, width)


def training_examples(part: Part = "fit") -> list[Example]:
    """The real hums, half of them at another speed and many begun in mid-phrase."""
    return [varied for varied, _ in training_pairs(part)]


def training_pairs(part: Part) -> list[tuple[Example, Example | None]]:
    """The same, with the hum as it was sung where that has searched the arrangements."""
    random = np.random.default_rng(0)

    def varied(example: Example) -> Example:
        speed = np.exp(random.uniform(-0.5, 0.5)) if random.random() < 0.5 else 1
        skip = random.uniform(0.15, 0.35) if random.random() < 0.25 else 0
        return example.altered(speed=speed, skip=skip)

    anywhere = examples("ioacas", 1, part)
    return [
        *((varied(each), None) for each in examples("jang pitch", 4, part)),
        *((varied(each), each) for each in examples("jang WAV", 1, part) + anywhere),
        *((each, each) for each in anywhere),
    ]


def contests(hums: Sequence[Example], costs: Costs) -> list[Contest]:
    """Each hum against the closest of `all_songs`."""
    melodies, rows = all_songs()
    notes, changes = NOTES.encode(melodies), CHANGES.pack(melodies)
    lengths = np.diff(notes.starts)
    found = []
    for example in hums:
        prepared = PreparedHum(example.hum, costs)
        right = rows[example.folder, example.song]
        coarse = prefilter(prepared.coarse_spans(), COARSE, costs)
        shortlist = ranking(coarse.scan, changes, right)[:SHORTLIST]
        shortlist = shortlist[np.argsort(-lengths[shortlist])]
        blocks = lay_out(notes, shortlist, 0 * shortlist, lengths[shortlist], 16)
        best = ranking(prepared.matcher.scan, blocks, right)[:RIVALS]
        best[1:] = best[1:][np.argsort(-lengths[best[1:]])]
        found.append(Contest(example, prepared.spans, passages(prepared, melodies, best)))
    return found


def passages(prepared: PreparedHum, melodies: Melodies, rows: Int64s) -> Int64s:
    """Where the hum fits these lines best, with a margin: rows of (line, first note, notes)."""
    notes = NOTES.encode(melodies.take(rows))
    paths = prepared.matcher.trace(notes)
    firsts = np.maximum([path.columns[0] - MARGIN_NOTES for path in paths], 0)
    stops = np.minimum([path.columns[-1] + MARGIN_NOTES for path in paths], np.diff(notes.starts))
    return np.column_stack([rows, firsts, stops - firsts])


def with_arrangements(
    field: Sequence[Contest], sung: Sequence[Example | None], costs: Costs
) -> tuple[list[Contest], Melodies]:
    """The contests with more rivals, and the lines that all their passages lie in."""
    lines, widened = list(all_songs()[0]), []
    for contest, example in zip(field, sung, strict=True):
        if example is None:
            widened.append(contest)
            continue
        index = among_arrangements(example.folder)
        melodies, ids = lines_of(index)
        same = [example.song, *versions(example.folder)[example.song]]
        rows = rival_rows(example.hum, index)
        rows = np.resize(rows[~np.isin(ids[rows], same)], ARRANGED_RIVALS)
        more = passages(PreparedHum(contest.example.hum, costs), melodies, rows)
        more[:, 0] = len(lines) + np.arange(len(rows))
        lines += map(melodies.__getitem__, rows)
        widened.append(replace(contest, passages=np.vstack([contest.passages, more])))
    return widened, Melodies.of(lines)


def ranking(scan: Callable[[Blocks], Float32s], blocks: Blocks, right: int) -> Int64s:
    """The right song, then the others from best to worst."""
    owners = blocks.owners[np.argsort(-scan(blocks), kind="stable")].tolist()
    return np.array([song for song in dict.fromkeys([right, *owners]) if song >= 0])


def loss(scores: Float64s) -> tuple[float, Float64s]:
    """The loss of rows of scores whose first is the right song's, and its gradient."""
    chances = softmax(NATS * scores, axis=1)
    right = chances[:, :1].copy()
    chances[:, 0] -= 1
    return -np.log(right + HOPELESS).sum(), NATS * chances * right / (right + HOPELESS)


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
        scores = np.full((count, RIVALS + ARRANGED_RIVALS), -1e4)
        for k, row in enumerate(scores):
            found = score(costs, k, slice(None))
            row[: len(found)] = found
        return scores

    def model(step: Float64s, near: Float64s, slopes: Float64s) -> tuple[float, Float64s]:
        value, gradient = loss(near + slopes @ step)
        pull = np.einsum("qc,qck->k", gradient, slopes)
        return value + damping * step @ step, pull + 2 * damping * step

    scores, damping = everything(costs), 5.0
    for _ in range(rounds):
        probe = -probe
        nudged = [moved(costs, [name], [probe]) for name in names]
        close = np.flatnonzero(scores[:, 0] - scores[:, 1:].max(axis=1) < 5 / NATS)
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


def scorer(field: Sequence[Contest], melodies: Melodies) -> Callable[[Costs, int, Any], Float64s]:
    songs = NOTES.encode(melodies)
    laid_out: dict[str, Blocks] = {}

    def score(costs: Costs, k: int, chosen: Any) -> Float64s:
        key = f"{k} {chosen}"
        if key not in laid_out:
            laid_out.clear()
            laid_out[key] = field[k].blocks(songs, np.r_[: len(field[k].passages)][chosen,])
        return aligner(field[k].spans, costs).scan(laid_out[key])

    return score


def fit(field: Sequence[Contest], melodies: Melodies, costs: Costs, rounds: int) -> Costs:
    names = [each.name for each in fields(costs) if each.name not in FIXED]
    return descend(scorer(field, melodies), len(field), costs, names, rounds)


def scores_of(field: Sequence[Contest], costs: Costs) -> Float64s:
    score = scorer(field, all_songs()[0])
    return np.array([score(costs, k, slice(None)) for k in range(len(field))])


def rounded(costs: Costs) -> Costs:
    """Each constant at the nearest power of three, which forgets the detail of an earlier fit."""
    free = {name: value for name, value in vars(costs).items() if name not in FIXED}
    powers = {name: 3.0 ** round(np.log(abs(value)) / np.log(3)) for name, value in free.items()}
    return replace(costs, **{name: float(np.copysign(powers[name], free[name])) for name in free})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--part", choices=PARTS, default="fit", help="the queries to fit on")
    arguments = parser.parse_args()
    start = rounded(Costs())
    hums, sung = zip(*training_pairs(arguments.part), strict=True)
    field, melodies = with_arrangements(contests(hums, start), sung, start)
    costs = fit(field, melodies, start, arguments.rounds)
    print(Costs(**{name: float(f"{value:.3g}") for name, value in vars(costs).items()}))


if __name__ == "__main__":
    main()
