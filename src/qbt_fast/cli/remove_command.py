"""Take songs out of an index. Their files are not touched, and need not exist.

'qbt-fast info INDEX --list' shows the ids. A tunebook's id stands for all its
tunes.

example:
  qbt-fast remove folk/0001.mid reels.abc -i my.qbt
"""

import argparse

from qbt_fast.index import Index
from qbt_fast.model.results import printable


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("ids", nargs="+", metavar="ID", help="a song's id")
    parser.add_argument("-i", "--index", required=True, help="the index's folder")
    parser.add_argument(
        "--missing-ok", action="store_true", help="go on if an id is not in the index"
    )


def run(arguments: argparse.Namespace) -> int:
    with Index.open(arguments.index) as index:
        removed = index.remove(arguments.ids, missing_ok=arguments.missing_ok)
        print(f"{printable(arguments.index)}: {removed} removed; {len(index)} left")
    return 0
