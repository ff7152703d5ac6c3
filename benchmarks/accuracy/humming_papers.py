"""The papers' hum methods beside the default, and what the papers claim of them."""

import time
from collections.abc import Iterator
from functools import cache
from math import sqrt
from statistics import fmean, stdev

from scipy.stats import hypergeom

from qbt_fast import QbtError, Repscad, methods
from qbt_fast.engine import rankings
from qbt_fast.engine.request import Options
from qbt_fast.evaluation import Evaluation, evaluate
from qbt_fast.methods.base import Pass
from qbt_fast.queries.load import load_query
from research.collection import real_index
from research.hum_samples import SETS, SHOWN, evenly, shown
from research.tables import Table, figure

FRAME_METHODS = ("ls", "lals", "dtw", "ladtw")
NOTE_METHODS = ("contour", "pi-s", "repscad", "repred")
PRINTED = Repscad(as_printed=True, gap=1)
#: Queries of each set on which all nine are compared.
COMPARED = 50

#: The better method, the worse, and the paper's evidence.
CLAIMS = (
    ("ladtw", "dtw", "MRR 26% higher"),
    ("lals", "ls", "top-20 23% higher"),
    ("repred", "pi-s", "top-1 .57 against .50"),
    ("pi-s", "repscad", "top-1 .50 against .33"),
    ("repscad", "contour", "no figure"),
)
#: Mean MRR over the sets, about a tenth under what was measured. They catch a broken method.
FLOORS = {
    "ls": 0.58,
    "lals": 0.6,
    "dtw": 0.62,
    "ladtw": 0.62,
    "contour": 0.085,
    "pi-s": 0.49,
    "repscad": 0.5,
    "repred": 0.52,
}
#: The same for CI, which has time only for the `hum-jang` pitch tracks among their own songs.
FLOORS_IN_CI = {
    **dict.fromkeys(FRAME_METHODS, 0.88),
    **dict.fromkeys(NOTE_METHODS, 0.78),
    "contour": 0.42,
}


def index_of(title, essen=True):
    return real_index(SETS[title][0], essen=essen)


@cache
def loaded(path, tracker):
    """The query or, if it is refused, its path, which `evaluate` counts as a miss."""
    try:
        return load_query(path, "hum", tracker=tracker)
    except QbtError:
        return path


def sample(title, count, tracker=None):
    return [(loaded(path, tracker), ids) for path, ids in evenly(shown(title), count)]


@cache
def run(method, title, count, *, essen=True) -> tuple[Evaluation, float]:
    """The outcomes, and the processor seconds of one search, encoding and tracking apart."""
    queries = sample(title, count, methods.named(method).tracker)
    index = index_of(title, essen)
    named = methods.named(method)
    for step in named.passes(named.prepare(queries[0][0])):
        for segment in index.snapshot().segments if isinstance(step, Pass) else ():
            segment.blocks(step.encoding)
    began = time.process_time()
    evaluation = evaluate(queries, index, method=method, threads=1)
    return evaluation, (time.process_time() - began) / len(queries)


def cell(evaluation: Evaluation) -> str:
    return " / ".join(map(figure, (evaluation.top1, evaluation.top10, evaluation.mrr)))


def comparison() -> Table:
    table = Table("humming-papers", ["Method", *SETS, "ms per query"])
    for name in ("key-following", *FRAME_METHODS, *NOTE_METHODS):
        evaluations, seconds = zip(*(run(name, title, COMPARED) for title in SETS), strict=True)
        milliseconds = " / ".join(f"{1000 * each:.0f}" for each in seconds)
        table.add(f"`{name}`", *map(cell, evaluations), milliseconds)
        if name in FLOORS:
            table.require(f"mean MRR of {name}", fmean(e.mrr for e in evaluations), FLOORS[name])
    return table


def among_own_songs() -> Table:
    title = next(iter(SETS))
    table = Table("humming-papers-own-songs", ["Method", f"{title}, without `essen`"])
    for name, floor in FLOORS_IN_CI.items():
        evaluation, _ = run(name, title, COMPARED, essen=False)
        table.add(f"`{name}`", cell(evaluation))
        table.require(f"MRR of {name}", evaluation.mrr, floor)
    return table


def verdict(better: Evaluation, worse: Evaluation) -> str:
    """The gain in MRR on the same queries, with its 95% interval."""
    pairs = zip(better.outcomes, worse.outcomes, strict=True)
    gains = [ours.reciprocal_rank - theirs.reciprocal_rank for ours, theirs in pairs]
    mean, margin = fmean(gains), 1.96 * stdev(gains) / sqrt(len(gains))
    word = "holds" if mean > margin else "**reversed**" if mean < -margin else "not shown"
    return f"{figure(mean)} ± {figure(margin)}: {word}"


def claims() -> Table:
    table = Table("humming-papers-claims", ["Claim", "In the paper", "Queries a set", *SETS])
    for better, worse, evidence in CLAIMS:
        count = COMPARED if better in FRAME_METHODS else SHOWN
        verdicts = [verdict(run(better, t, count)[0], run(worse, t, count)[0]) for t in SETS]
        table.add(f"`{better}` over `{worse}`", evidence, count, *verdicts)
    return table


def readings() -> Table:
    table = Table("humming-papers-equation-6", ["Reading", *SETS])
    for label, method in (("`(C - abs(Δ)) · s`", "repscad"), ("`C - abs(Δ) · s`", PRINTED)):
        table.add(label, *(cell(run(method, title, SHOWN)[0]) for title in SETS))
    return table


def growth() -> Table:
    """Averaged exactly over every tenth of the collection that holds the right song."""
    table = Table("humming-papers-growth", ["Queries", "Songs", "Top-1", "Top-10", "Top 2%"])
    table.add("The paper's", "360 → 3,600", ".67 → .57", ".78 → .67", ".78 → .77")
    for title in SETS:
        index = index_of(title)
        queries, answers = zip(*sample(title, SHOWN), strict=True)
        options = Options(method="repred", depth=len(index))
        ahead = [
            standing.ahead + standing.tied // 2
            for standing in rankings.of(queries, answers, index, options, 1)
            if not isinstance(standing, QbtError) and standing.right
        ]
        sizes = round(len(index) / 10), len(index)
        shares = [
            [
                hypergeom.cdf(top - 1, len(index) - 1, ahead, size - 1).sum() / len(queries)
                for top in (1, 10, round(0.02 * size))
            ]
            for size in sizes
        ]
        changes = (" → ".join(map(figure, pair)) for pair in zip(*shares, strict=True))
        table.add(title, " → ".join(f"{size:,}" for size in sizes), *changes)
    return table


def tables(full: bool) -> Iterator[Table]:
    for table in (comparison, claims, readings, growth) if full else (among_own_songs,):
        yield table()
