"""Record every method's rankings on real queries, or compare two such records.

The script uses only the public interface, so the interpreter of any commit can run it:

    OLD/python benchmarks/rankings.py record before.json
    NEW/python benchmarks/rankings.py record after.json
    NEW/python benchmarks/rankings.py compare before.json after.json

With ``--indexes FOLDER`` the indexes are kept and reused. Giving both runs the same folder checks
new queries against the arrays that the old commit stored.
"""

import argparse
import json
import math
import os
import sys
import time
from pathlib import Path

import qbt_fast

DATA = Path(os.environ.get("QBT_FAST_DATA") or Path(__file__).resolve().parents[2] / "shared/data")
FIELDS = ("score", "confidence", "start", "end", "query_start", "query_end", "tempo", "transpose")
COLLECTIONS = {
    "taps": ["tap-jang/songs"],
    "taps+essen": ["tap-jang/songs", "essen"],
    "hums": ["hum-jang/songs"],
    "hums+essen": ["hum-ioacas/songs", "essen"],
    "recordings": ["clips/gtzan-a"],
}
TAP_PAPERS = ("smith-waterman", "jang-dtw")
HUM_PAPERS = ("dtw", "ladtw", "ls", "lals", "repred", "pi-s", "repscad", "contour")
#: Method (None: chosen by the query classifier), collection, query files, and how many of them.
CASES = [
    *((name, "taps", "tap-jang/queries/*.onset", 40) for name in ("tempo-following", *TAP_PAPERS)),
    *((name, "taps", "tap-jang/queries/*.wav", 25) for name in (None, *TAP_PAPERS)),
    *((name, "taps+essen", "tap-jang/queries/*.onset", 20) for name in (None, *TAP_PAPERS)),
    ("key-following", "hums", "hum-jang/queries/*.pv", 40),
    ("key-following", "hums+essen", "hum-ioacas/queries/*.pv", 40),
    (None, "hums", "hum-jang/queries/*.wav", 40),
    *((name, "hums", "hum-jang/queries/*.pv", 10) for name in HUM_PAPERS),
    *((name, "hums", "hum-jang/queries/*.wav", 6) for name in HUM_PAPERS),
    *((name, "recordings", "clips/gtzan-b/*/*", 30) for name in (None, "quebex")),
]
#: Seconds, semitones, or a share of a score: what rounding in single precision may add up to.
TOLERANCE = 1e-3


def open_collection(name: str, folder: Path | None) -> qbt_fast.Index:
    path = folder and folder / f"{name}.qbt"
    if path and path.exists():
        return qbt_fast.Index.open(path)
    return qbt_fast.Index.build([DATA / source for source in COLLECTIONS[name]], path)


def ranking(query: Path, index: qbt_fast.Index, method: str | None) -> list[list]:
    """The id and `FIELDS` of the ten best matches; none if the query is refused."""
    try:
        matches = qbt_fast.search(query, index, method=method, threads=1)
    except qbt_fast.QbtError:
        return []
    return [[match.id, *(getattr(match, field) for field in FIELDS)] for match in matches]


def record(output: Path, folder: Path | None, only: list[str]) -> None:
    if folder:
        folder.mkdir(parents=True, exist_ok=True)
    indexes = {name: open_collection(name, folder) for name in only}
    found = {}
    for method, collection, pattern, count in CASES:
        if collection in indexes:
            paths = sorted(DATA.glob(pattern))
            found[f"{method or 'default'} in {collection}: {pattern}"] = {
                path.name: ranking(path, indexes[collection], method)
                for path in paths[:: len(paths) // count][:count]
            }
    output.write_text(json.dumps(found), "utf-8")
    print(f"{sum(map(len, found.values()))} searches, {time.process_time():.0f} s")


def difference(before: list[list], after: list[list]) -> float:
    """The largest change in a field of a song that both list: relative, or absolute under 1."""
    now = {id: values for id, *values in after}
    changes = [
        math.inf if None in (old, new) else abs(old - new) / max(abs(old), 1)
        for id, *values in before
        for old, new in zip(values, now.get(id, values), strict=True)
        if old != new
    ]
    return max(changes, default=0.0)


def compare(first: Path, second: Path) -> bool:
    """Print a row for each case of the second record. True if all agree within `TOLERANCE`."""
    before, after = (json.loads(path.read_text("utf-8")) for path in (first, second))
    print("queries  same first  same order  largest change  case")
    agreed = bool(after)
    for case, rankings in after.items():
        pairs = [(old, rankings[query]) for query, old in before[case].items()]
        ids = [([row[0] for row in old], [row[0] for row in new]) for old, new in pairs]
        firsts, orders = sum(a[:1] == b[:1] for a, b in ids), sum(a == b for a, b in ids)
        change = max(difference(*pair) for pair in pairs)
        same = orders == len(pairs) and change <= TOLERANCE
        agreed &= same
        verdict = "" if same else "  DIFFERS"
        print(f"{len(pairs):7} {firsts:11} {orders:11} {change:15.2g}  {case}{verdict}")
    return agreed


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    commands = parser.add_subparsers(dest="command", required=True)
    recording = commands.add_parser("record")
    recording.add_argument("output", type=Path)
    recording.add_argument("--indexes", type=Path, help="keep the indexes in this folder")
    recording.add_argument("--only", nargs="+", choices=COLLECTIONS, default=list(COLLECTIONS))
    commands.add_parser("compare").add_argument("records", type=Path, nargs=2)
    arguments = parser.parse_args()
    if arguments.command == "compare":
        return 0 if compare(*arguments.records) else 1
    record(arguments.output, arguments.indexes, arguments.only)
    return 0


if __name__ == "__main__":
    sys.exit(main())
