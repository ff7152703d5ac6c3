"""Fit the constants of `TapModel`.

Each query is set against the songs that come nearest to its own. The loss is the log of a smooth
rank, plus a term for missing the top ten, and Gauss-Newton steps lower it.
"""

import argparse
from dataclasses import astuple, dataclass

import numpy as np
from scipy.special import expit

from qbt_fast.arrays import Float64s
from qbt_fast.methods.blocks import Blocks
from qbt_fast.methods.tap.model import NOTES, TapModel
from qbt_fast.methods.tap.prepared import debounced
from qbt_fast.model.melodies import Melodies
from research.collection import real_index
from research.splits import PARTS, Part
from research.tap_queries import tap_queries

ITERATIONS = 3
#: Round values to start from, so that a fit inherits little from earlier ones.
START = TapModel(0.13, 0.03, 0.95, 0.2, 7.0, 4.0, 0.5, 1.0, 5.0, 0.5, 4.5, 3.0, 0.2)
#: A change in each constant that is just noticeable.
STEPS = np.array([0.01, 0.004, 0.02, 0.05, 0.3, 0.2, 0.2, 0.15, 0.4, 0.1, 0.2, 0.15, 0.05])
#: Set, change to the taps, whether Essen is added, and weight in the loss.
CONDITIONS = [
    ("tap-jang", "plain", True, 1.0),
    ("tap-hsiao", "plain", True, 1.0),
    ("tap-jang", "cut", False, 0.35),
    ("tap-hsiao", "cut", False, 0.35),
    ("tap-jang", "halved", False, 0.3),
    ("tap-jang", "doubled", False, 0.3),
]
SOFTNESS, TOP_TEN_WEIGHT, DISTRACTOR_WEIGHT, RIDGE, DAMPING = 1.2, 2.5, 0.35, 0.1, 0.15
# Scores this far apart cannot swap places, and a song this far down cannot be saved.
CLEAR, HOPELESS = 10, 60


@dataclass(frozen=True)
class HardCase:
    """A query with its own song, first, and its rivals, which count as much as `shares` says."""

    times: Float64s
    blocks: Blocks
    shares: Float64s
    weight: float

    def leads(self, model: TapModel) -> Float64s:
        """By how much each song beats the right one."""
        scores = song_scores(model, self.times, self.blocks)
        return scores - scores[0]


def song_scores(model: TapModel, times: Float64s, blocks: Blocks) -> Float64s:
    scores = blocks.best_of_each(model.aligner(times).scan(blocks), blocks.owners.max() + 1)
    return scores.astype(np.float64)


def collection(name: str, essen: bool) -> tuple[Melodies, list[str]]:
    snapshot = real_index(name, essen=essen).snapshot()
    (segment,) = snapshot.segments
    return segment.melodies(), [record.id for record in snapshot.records(segment.keys)]


def hard_cases(part: Part) -> list[HardCase]:
    cases = []
    for name, change, essen, weight in CONDITIONS:
        melodies, ids = collection(name, essen)
        blocks = NOTES.pack(melodies)
        own = np.array([id in real_index(name) for id in ids])
        for taps, song in tap_queries(name, change, part):
            times, right = debounced(taps), ids.index(song)
            leads = song_scores(START, times, blocks)
            leads -= leads[right]
            leads[right] = np.inf
            order = np.argsort(-leads + 1.5 * ~own)
            if leads[order[1]] < -CLEAR or np.count_nonzero(own & (leads > 0)) > HOPELESS:
                continue
            close = np.count_nonzero(own & (leads > -CLEAR / 2))
            rows = order[:16]
            if close > 5:
                rows = np.append(
                    order[own[order]][: 16 * min(close // 8 + 1, 5)], order[~own[order]][:16]
                )
            shares = np.where(own[rows], 1.0, DISTRACTOR_WEIGHT) * (rows != right)
            cases.append(HardCase(times, NOTES.pack(melodies.take(rows)), shares, weight))
    return cases


def fit(cases: list[HardCase]) -> TapModel:
    owner = np.repeat(np.arange(len(cases)), [len(case.shares) for case in cases])
    shares = np.concatenate([case.shares for case in cases])
    weights = np.array([case.weight for case in cases])

    def model(moved: Float64s) -> TapModel:
        return TapModel(*(np.array(astuple(START)) + moved * STEPS).tolist())

    def leads(moved: Float64s) -> Float64s:
        return np.concatenate([case.leads(model(moved)) for case in cases])

    def slopes(lead: Float64s) -> Float64s:
        """The derivative of the loss by each lead."""
        ahead = expit(lead / SOFTNESS)
        rank = 1 + np.bincount(owner, ahead * shares)
        own_rank = 1 + np.bincount(owner, ahead * (shares == 1))
        missed = 1 / (1 + (9 / own_rank) ** 3)
        by_own_rank = TOP_TEN_WEIGHT * 3 * missed * (1 - missed) / own_rank
        by_ahead = shares / rank[owner] + (shares == 1) * by_own_rank[owner]
        return weights[owner] * by_ahead * ahead * (1 - ahead) / SOFTNESS

    moved, identity = np.zeros(len(STEPS)), np.eye(len(STEPS))
    for iteration in range(ITERATIONS):
        here, nudge = leads(moved), 0.5 * (-1) ** iteration
        jacobian = np.stack([(leads(moved + nudge * axis) - here) / nudge for axis in identity], 1)
        step = np.zeros_like(moved)
        for _ in range(6):
            slope = slopes(here + jacobian @ step)
            curvature = (jacobian.T * slope / SOFTNESS) @ jacobian + (RIDGE + DAMPING) * identity
            gradient = slope @ jacobian + RIDGE * (moved + step) + DAMPING * step
            step -= np.linalg.solve(curvature, gradient)
        moved += step * 0.7**iteration
    return TapModel(*(float(f"{value:.3g}") for value in astuple(model(moved))))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--part", choices=PARTS, default="fit", help="the queries to fit on")
    print(fit(hard_cases(parser.parse_args().part)))


if __name__ == "__main__":
    main()
