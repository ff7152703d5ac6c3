"""Create an index of songs and recordings, or bring it up to date.

Only new and changed files are read. A file that cannot be used is skipped and
listed with the reason. If the run is stopped, the index stays as it was, and
the next run takes up the recordings that were analysed.

examples:
  qbt-fast index ~/midi -o my.qbt
  qbt-fast index ~/midi -o my.qbt --prune --metadata songs.csv
  qbt-fast index --list songs.txt -o my.qbt
"""

import argparse
import json
from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import nullcontext
from dataclasses import asdict
from pathlib import Path

from qbt_fast.cli import options as shared
from qbt_fast.cli.output import complain
from qbt_fast.errors import QbtError, extra_named_in, install_hint
from qbt_fast.index import Index
from qbt_fast.ingest.inspection import count_gone
from qbt_fast.ingest.report import Remark, Report
from qbt_fast.ingest.request import Addition
from qbt_fast.ingest.sources import OTHER_FILE, SongList
from qbt_fast.model.results import printable
from qbt_fast.store.storage import Folder

# Cover pictures and the like are summed up, so that they do not bury the real trouble.
_MOST_LISTED_OF_A_SUFFIX = 5


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "paths",
        nargs="*",
        metavar="PATH",
        help="a folder, or a MIDI file, score, karaoke song or sound file",
    )
    parser.add_argument("-o", "--output", required=True, metavar="INDEX", help="the index's folder")
    parser.add_argument(
        "--list",
        action="append",
        default=[],
        metavar="FILE",
        help="a list of files, one on each line, or a playlist",
    )
    parser.add_argument(
        "--metadata",
        type=shared.path,
        metavar="TABLE.csv",
        help="a column of ids or file names, and columns of fields to give those songs",
    )
    parser.add_argument("--prune", action="store_true", help="drop all songs whose files are gone")
    parser.add_argument("--repair", action="store_true", help="replace damaged segments")
    parser.add_argument("--json", action="store_true", help="print the report as one JSON object")


def run(arguments: argparse.Namespace) -> int:
    paths = shared.expanded(arguments.paths)
    sources = [*paths, *map(SongList, arguments.list)]
    upkeep = {"prune": arguments.prune, "repair": arguments.repair}
    if not (sources or arguments.metadata or any(upkeep.values())):
        raise QbtError("nothing to index: give a folder, a file or --list")
    request = Addition.checked(sources, None, arguments.metadata, progress=True, **upkeep)
    path = arguments.output
    place = Folder.creating(path) if sources else nullcontext(Folder.open(path))
    with place as storage, Index(storage) as index:
        report, songs = request.apply(storage), len(index)
        if sources and not (report.added or report.unchanged or report.removed):
            if len(report.skipped) == 1 and not arguments.json:
                raise QbtError(str(report.skipped[0]))
            _list_trouble(report, songs, arguments.json)
            nothing = f"{(paths or arguments.list)[0]}: found nothing to index"
            raise QbtError("; ".join(filter(None, [nothing, _waiting(report)])))
        _list_trouble(report, songs, arguments.json)
        unseen = songs > report.added + report.unchanged
        if unseen and (gone := count_gone(storage, paths)):
            complain(f"indexed files that are gone: {gone}; --prune drops their songs")
    if not arguments.json:
        print(f"{printable(path)}: {report}; {songs} in all", flush=True)
    if waiting := _waiting(report):
        complain(waiting)
    return 0


def _list_trouble(report: Report, songs: int, as_json: bool) -> None:
    """What was skipped or used in part: as lines on standard error, or in the whole report."""
    if as_json:
        remarks = {
            name: [remark._asdict() for remark in getattr(report, name)]
            for name in ("skipped", "warnings")
        }
        print(json.dumps({"songs": songs} | asdict(report) | remarks))
    else:
        for line in _remarks(report):
            complain(line)


def _remarks(report: Report) -> Iterator[str]:
    yield from (f"warning: {remark}" for remark in report.warnings)
    others = defaultdict(list)
    for remark in report.skipped:
        if remark.reason == OTHER_FILE:
            others[Path(remark.source).suffix.lower()].append(remark)
    for remarks in others.values():
        if len(remarks) > _MOST_LISTED_OF_A_SUFFIX:
            yield f"skipped {remarks[0].source} and {len(remarks) - 1} like it: {OTHER_FILE}"
        else:
            yield from (f"skipped {remark}" for remark in remarks)
    for remark in report.skipped:
        if remark.reason != OTHER_FILE and not _awaited(remark):
            yield f"skipped {remark}"


def _awaited(remark: Remark) -> str | None:
    """The extra for want of which alone a file was skipped."""
    return extra_named_in(remark.reason) if remark.reason.startswith("reading ") else None


def _waiting(report: Report) -> str:
    """One line on the files that an extra would let us read, or read whole; or else ""."""
    partial = [extra_named_in(remark.reason) for remark in report.warnings]
    counts = Counter(filter(None, [*map(_awaited, report.skipped), *partial])).most_common()
    if not counts:
        return ""
    (extra, count), *others = counts
    first = f"{count} file{' waits' if count == 1 else 's wait'} for the extra {extra}"
    hint = install_hint(",".join(extra for extra, _ in counts))
    return ", ".join([first, *(f"{count} for {extra}" for extra, count in others)]) + f": {hint}"
