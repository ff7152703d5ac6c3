"""Finding songs by tapping."""

from collections.abc import Iterator

from qbt_fast import Index
from qbt_fast.evaluation import Evaluation, evaluate
from qbt_fast.io.lists import read_truth
from research.collection import real_index
from research.datasets import data_folder
from research.tables import Table
from research.tap_queries import tap_queries

_HEADER = ["Method", "Queries", "Songs", "Top-1", "Top-10", "MRR", "MRR by song", "Floor"]
_PAPERS = {"smith-waterman": "kurtosis", "jang-dtw": "energy"}
# The MIREX 2008 set, which Hanna and Robine used.
_LAST_2008_QUERY, _SONGS_IN_2008 = 533, 103
_MOST_LOST_TO_SCALING = 0.04


def tables(full: bool) -> Iterator[Table]:
    table = Table("tapping", _HEADER)
    wavs = read_truth(data_folder() / "tap-jang" / "wav.tsv")
    jang, hsiao = real_index("tap-jang"), real_index("tap-hsiao")

    def row(what, queries, index, floor=(0.0, 0.0), method=None) -> Evaluation:
        result = evaluate(queries, index, method=method)
        name = f"`{method}`" if method else "default"
        shown = " / ".join(f"{x:.3g}".lstrip("0") or "-" for x in floor) if any(floor) else ""
        figures = result.top1, result.top10, result.mrr, result.mrr_by_song
        table.add(name, what, f"{len(index):,}", *figures, shown)
        table.require(f"top-10 of {name} on {what}", result.top10, floor[0])
        table.require(f"MRR of {name} on {what}", result.mrr, floor[1])
        return result

    plain = row("`tap-jang` onsets", tap_queries("tap-jang"), jang, (0.98, 0.92))
    row("`tap-jang` WAV", wavs, jang, (0.97, 0.91))
    row("`tap-hsiao`", tap_queries("tap-hsiao"), hsiao, (0.975, 0.87))
    for name, floor in (("tap-jang", (0.90, 0.83)), ("tap-hsiao", (0.0, 0.0))):
        row(f"`{name}`, `essen` added", tap_queries(name), real_index(name, essen=True), floor)
    row("`tap-jang`, first third cut", tap_queries("tap-jang", "cut"), jang, (0.89, 0.75))
    row("`tap-hsiao`, first third cut", tap_queries("tap-hsiao", "cut"), hsiao)
    for change in ("halved", "doubled"):
        floor = (0.0, plain.mrr - _MOST_LOST_TO_SCALING)
        row(f"`tap-jang`, times {change}", tap_queries("tap-jang", change), jang, floor)

    for method, detector in _PAPERS.items():
        floor = (0.90, 0.84) if method == "jang-dtw" else (0.0, 0.0)
        row("`tap-jang` onsets", tap_queries("tap-jang"), jang, floor, method)
        row("`tap-hsiao`", tap_queries("tap-hsiao"), hsiao, method=method)
        if full:
            row(f"`tap-jang` WAV, `{detector}`", wavs, jang, method=method)
            with_essen = real_index("tap-jang", essen=True)
            row("`tap-jang`, `essen` added", tap_queries("tap-jang"), with_essen, method=method)
            row("`tap-jang`, first third cut", tap_queries("tap-jang", "cut"), jang, method=method)

    early = [(path, ids) for path, ids in wavs if int(path.stem) <= _LAST_2008_QUERY]
    songs = Index.build(sorted((data_folder() / "tap-jang" / "songs").iterdir())[:_SONGS_IN_2008])
    row("2008 WAVs, `kurtosis`", early, songs, (0.837, 0.703), "smith-waterman")
    row("2008 WAVs", early, songs)
    yield table
