"""Finding songs by tapping, among each set's own songs and the Essen tunes."""

from collections.abc import Iterator

from qbt_fast import Index
from qbt_fast.evaluation import Evaluation, evaluate
from research import held_out
from research.collection import real_index
from research.datasets import data_folder
from research.held_out import KnownQuery, cross_validated, figures_of, labelled
from research.tables import Table
from research.tap_queries import tap_queries

PAPERS = {"smith-waterman": "kurtosis", "jang-dtw": "energy"}
# The MIREX 2008 set, which Hanna and Robine used.
LAST_2008_QUERY, SONGS_IN_2008 = 533, 103
MOST_LOST_TO_SCALING = 0.04
NO_FLOOR = (0.0, 0.0)
_HALF = "the floor was set with constants fitted on these very queries"
KNOWN_MISSES = {"top-10 on `tap-jang` onsets": _HALF, "MRR on `tap-jang`, times halved": _HALF}


def tables(full: bool) -> Iterator[Table]:
    yield default(full)
    yield papers(full)


def onsets(name: str, change: str = "plain") -> list[KnownQuery]:
    return [KnownQuery(taps, song, song) for taps, song in tap_queries(name, change)]


def of_2008() -> tuple[list[KnownQuery], Index]:
    wavs = labelled("tap-jang", "wav.tsv")
    songs = sorted((data_folder() / "tap-jang" / "songs").iterdir())[:SONGS_IN_2008]
    return [each for each in wavs if int(each.query.stem) <= LAST_2008_QUERY], Index.build(songs)


def require(table: Table, what: str, result: Evaluation, floor: tuple[float, float]) -> str:
    """Hold top-10 and MRR to their floors, and give those as a cell."""
    for name, measured, least in (
        ("top-10", result.top10, floor[0]),
        ("MRR", result.mrr, floor[1]),
    ):
        check = f"{name} on {what}"
        table.require(check, measured, least, KNOWN_MISSES.get(check, ""))
    return " / ".join(f"{x:.3g}".lstrip("0") or "-" for x in floor) if any(floor) else ""


def default(full: bool) -> Table:
    table = Table("tapping", ["Queries", "Songs", *held_out.COLUMNS, "Floor"])
    jang, hsiao = real_index("tap-jang"), real_index("tap-hsiao")

    def row(what: str, queries: list[KnownQuery], index: Index, floor=NO_FLOOR) -> Evaluation:
        result = cross_validated(queries, index, "taps")
        cells = held_out.cells(queries, figures_of(result))
        table.add(what, f"{len(index):,}", *cells, require(table, what, result, floor))
        return result

    plain = row("`tap-jang` onsets", onsets("tap-jang"), jang, (0.98, 0.92))
    row("`tap-jang` WAV", labelled("tap-jang", "wav.tsv"), jang, (0.97, 0.91))
    row("`tap-hsiao`", onsets("tap-hsiao"), hsiao, (0.975, 0.87))
    row(
        "`tap-jang`, `essen` added",
        onsets("tap-jang"),
        real_index("tap-jang", essen=True),
        (0.90, 0.83),
    )
    row("`tap-jang`, first third cut", onsets("tap-jang", "cut"), jang, (0.89, 0.75))
    for change in ("halved", "doubled"):
        floor = (0.0, plain.mrr - MOST_LOST_TO_SCALING)
        row(f"`tap-jang`, times {change}", onsets("tap-jang", change), jang, floor)
    if full:
        row("`tap-hsiao`, `essen` added", onsets("tap-hsiao"), real_index("tap-hsiao", essen=True))
        row("`tap-hsiao`, first third cut", onsets("tap-hsiao", "cut"), hsiao)
        row("2008 WAVs", *of_2008())
    return table


def papers(full: bool) -> Table:
    """Their constants were chosen on all the queries, so all are searched with the same."""
    header = ["Method", "Queries", "Songs", "Top-1", "Top-10", "MRR", "Floor"]
    table, jang = Table("tapping-papers", header), real_index("tap-jang")

    def row(
        method: str, what: str, queries: list[KnownQuery], index: Index, floor=NO_FLOOR
    ) -> None:
        result = evaluate([each[:2] for each in queries], index, method=method)
        shown = require(table, f"{what} by {method}", result, floor)
        figures = result.top1, result.top10, result.mrr
        table.add(f"`{method}`", what, f"{len(index):,}", *figures, shown)

    for method, detector in PAPERS.items():
        floor = (0.90, 0.84) if method == "jang-dtw" else NO_FLOOR
        row(method, "`tap-jang` onsets", onsets("tap-jang"), jang, floor)
        row(method, "`tap-hsiao`", onsets("tap-hsiao"), real_index("tap-hsiao"))
        if full:
            row(method, f"`tap-jang` WAV, `{detector}`", labelled("tap-jang", "wav.tsv"), jang)
            with_essen = real_index("tap-jang", essen=True)
            row(method, "`tap-jang`, `essen` added", onsets("tap-jang"), with_essen)
            row(method, "`tap-jang`, first third cut", onsets("tap-jang", "cut"), jang)
    row("smith-waterman", "2008 WAVs, `kurtosis`", *of_2008(), (0.837, 0.703))
    return table
