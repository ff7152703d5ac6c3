"""Measure accuracy on a list of queries and their songs.

Each row of the list is a query's path (relative to the list), a tab, and the id
of its song, or several that are all right. Ties count at their expected rank;
a query that fails is a miss.

example:
  qbt-fast eval truth.tsv -i my.qbt --method jang-dtw
"""

import argparse
import json

from qbt_fast.cli import options as shared
from qbt_fast.cli.output import complain
from qbt_fast.engine.request import leaning
from qbt_fast.evaluation import evaluate
from qbt_fast.model.results import table


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("truth", type=shared.path, metavar="TRUTH.tsv", help="the list")
    shared.add_index(parser)
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    shared.add_matching(parser)


def run(arguments: argparse.Namespace) -> int:
    names = ("kind", "detector", "tracker", "threads", "exhaustive", "among", "by")
    result = evaluate(
        arguments.truth,
        arguments.index,
        method=leaning(arguments.method, arguments.lean),
        **{name: getattr(arguments, name) for name in names},
    )
    for error in result.errors:
        complain(f"counted as a miss: {error}")
    if result.absent:
        complain(
            f"warning: {arguments.truth}: the index lacks {len(result.absent)} of the songs,"
            f" such as {result.absent[0]!r}"
        )
    counts = {"queries": len(result.outcomes), "failed": len(result.errors)}
    figures = {name: getattr(result, name) for name in ("top1", "top10", "mrr", "mrr_by_song")}
    if arguments.json:
        print(json.dumps(counts | figures))
    else:
        header = [*counts, "top-1", "top-10", "MRR", "MRR by song"]
        row = [*map(str, counts.values()), *(f"{x:.3f}" for x in figures.values())]
        print(table([header, row]))
    return 0
