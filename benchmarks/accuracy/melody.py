"""Reading MIDI files, and finding their melodies."""

import csv
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from qbt_fast import QbtError
from qbt_fast.features.voices import top_line
from qbt_fast.ingest.tunes import is_song_file, read_tunes
from qbt_fast.io.midi import parse_midi, read_midi
from research.datasets import data_folder
from research.fitting.fit_melody import cross_validate, load_examples, without_lyrics
from research.midi_oracle import worst_onset_error
from research.tables import Table

FLOORS = {"midi-pop909": (0.95, 0.99), "midi-wild": (0.85, 0.96)}
TOLERANCE = 0.05
QUICK_STRIDE = 30  # mido is slow, so CI compares only some of the files with it.


def tables(full: bool) -> Iterator[Table]:
    yield reading(data_folder(), full)
    yield melody_choice(data_folder())
    yield one_track(data_folder())


def melody_choice(data: Path) -> Table:
    header = ["Files", "Count", "First choice", "Among those indexed", "Lines indexed"]
    table = Table("melody-choice", [*header, "First choice, lyrics hidden too"])
    examples = load_examples(data)
    bare = cross_validate(without_lyrics(examples))
    for name, rows in cross_validate(examples).items():
        first, indexed, lines = rows.mean(axis=0)
        table.add(name, len(rows), first, indexed, f"{lines:.1f}", bare[name][:, 0].mean())
        if name in FLOORS:
            table.require(f"first choice on {name}", first, FLOORS[name][0])
            table.require(f"melody indexed on {name}", indexed, FLOORS[name][1])
    return table


def one_track(data: Path) -> Table:
    """With each arrangement merged into one part, how much of its top line is the melody."""
    counts = np.zeros(3)
    for path in sorted((data / "midi-pop909").glob("*.mid")):
        piece = read_midi(path)
        melody = piece.onsets[: piece.parts["stop"][0]]
        order = np.argsort(piece.onsets, kind="stable")
        onsets = piece.onsets[order]
        found = top_line(onsets, piece.pitches[order], piece.ends[order] - onsets).onsets
        found = found[(found >= melody[0] - TOLERANCE) & (found <= melody[-1])]
        hits = (np.abs(melody[:, None] - found) <= TOLERANCE).any(axis=0).sum()
        counts += hits, len(found), len(melody)
    precision, recall = counts[0] / counts[1:]
    table = Table("melody-one-track", ["Files", "Precision", "Recall"])
    table.add("midi-pop909, merged", precision, recall)
    table.require("precision", precision, 0.6)
    table.require("recall", recall, 0.88)
    return table


def reading(data: Path, full: bool) -> Table:
    header = ["Files", "Count", "Hold notes", "Read", "With a warning", "Documented count met"]
    table = Table("midi-reading", [*header, "Within 1 ms of mido"])
    with (data / "midi-format" / "results.tsv").open(encoding="utf-8") as file:
        facts = {row["file"]: row for row in csv.DictReader(file, delimiter="\t")}
    for name in ("midi-wild", "midi-format", "midi-pop909"):
        paths = sorted(path for path in (data / name).iterdir() if is_song_file(path.name))
        outcomes = {path.name: outcome(path) for path in paths}
        rows = {file: facts.get(file, {}) for file in outcomes}
        holding = [file for file in rows if rows[file].get("lenient_scan_notes") not in ("", "0")]
        counts = {f: int(n) for f, row in rows.items() if (n := row.get("documented_notes"))}
        errors = map(worst_onset_error, paths[:: 1 if full else QUICK_STRIDE])
        checks = {
            "files read": [outcomes[file][0] > 0 for file in holding],
            "documented counts met": [outcomes[file][0] == n for file, n in counts.items()],
            "files that agree with mido": [error <= 1e-3 for error in errors if error is not None],
        }
        for what, results in checks.items():
            table.require(f"{what} in {name}", sum(results), len(results))
        read, *shares = [f"{sum(each)} of {len(each)}" if each else "" for each in checks.values()]
        warned = sum(damaged for _, damaged in outcomes.values())
        table.add(name, len(paths), len(holding), read, warned, *shares)
    return table


def outcome(path: Path) -> tuple[int, bool]:
    """The notes of a file that can be indexed, and whether it comes with a warning."""
    warnings: list[str] = []
    try:
        read_tunes(path, warn=warnings.append)
    except QbtError:
        return 0, False
    return len(parse_midi(path.read_bytes(), warnings.append).onsets), bool(warnings)
