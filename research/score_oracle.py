"""What music21 makes of MusicXML and Humdrum scores, to hold our readers against.

``python -m research.score_oracle`` compares every lead sheet and lied, each lied's MuseScore file
with its MusicXML, and with ``--corpus N`` also N of music21's own files of each format.
"""

import argparse
import hashlib
import json
import random
import re
import warnings
from collections import Counter
from pathlib import Path
from zipfile import ZipFile

from qbt_fast.io.scores.humdrum import read_piece, split_pieces
from qbt_fast.io.scores.written import Score
from qbt_fast.io.scores.xml_scores import read_xml_score
from qbt_fast.io.text import decode_score
from research.abc_oracle import corpus_folder
from research.datasets import data_folder

#: The start and length in quarter notes and the pitch of each note head, in order.
Heads = list[tuple[float, float, float]]


def written_score(path: Path) -> Score:
    if path.suffix == ".krn":
        return read_piece(split_pieces(decode_score(path.read_bytes()))[0])[0]
    return read_xml_score(path.read_bytes(), lambda _: None)


def by_us(path: Path) -> Heads:
    staves = [staff for staff in written_score(path).staves if not staff.drums]
    return _heads([row for staff in staves for row in staff.notes[:, :3].tolist()])


def by_music21(path: Path, cache: Path | None = None) -> Heads:
    """At sounding pitch, without grace or cue notes. It is slow, hence the `cache`."""
    kept = cache and cache / hashlib.sha256(path.read_bytes()).hexdigest()
    if kept and kept.exists():
        return _heads(json.loads(kept.read_text("utf-8")))
    score = parse_by_music21(path)
    if path.suffix != ".krn" and any(part.atSoundingPitch is False for part in score.parts):
        score = score.toSoundingPitch()
    flat = score.flatten()
    rows = [
        (float(flat.elementOffset(element)), float(note.quarterLength), note.pitch.ps)
        for element in flat.notes
        if element.quarterLength and "Harmony" not in element.classes
        for note in getattr(element, "notes", [element])
        if note.isNote and note.pitch.ps < 117
    ]
    if kept:
        kept.write_text(json.dumps(rows), "utf-8")
    return _heads(rows)


def parse_by_music21(path: Path):
    """The score, taken out of its archive first, since music21 refuses some real containers."""
    import music21

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        if path.suffix != ".mxl":
            return music21.converter.parse(path, forceSource=True, storePickle=False)
        with ZipFile(path) as archive:
            content = archive.read(max(archive.infolist(), key=lambda member: member.file_size))
        # It would play cue notes, which the standard calls silent. This octave marks them.
        text = re.sub(
            r"(?s)(<cue ?/>(?:(?!</note>).)*<octave>)\d", r"\g<1>9", decode_score(content)
        )
        return music21.converter.parseData(text, format="musicxml")


def difference(ours: Heads, theirs: Heads) -> str:
    """Nothing if the notes agree, or else where they first do not."""
    for mine, other in zip(ours, theirs, strict=False):
        if any(abs(a - b) > 0.011 for a, b in zip(mine, other, strict=True)):
            return f"we have {mine}, not {other}; {len(ours)} notes against {len(theirs)}"
    return "" if len(ours) == len(theirs) else f"{len(ours)} notes against {len(theirs)}"


def _heads(rows) -> Heads:
    # The offset keeps a start such as 1/8 from lying on the edge between two roundings.
    rounded = [(round(at + 1e-4, 2), round(length, 3), pitch) for at, length, pitch in rows]
    return sorted(rounded, key=lambda row: (row[0], row[2], row[1]))


def main() -> None:
    parser = argparse.ArgumentParser("python -m research.score_oracle", description=__doc__)
    parser.add_argument("--cache", type=Path, help="a folder in which to keep music21's notes")
    parser.add_argument("--corpus", type=int, default=0, metavar="N")
    arguments = parser.parse_args()
    scores = data_folder() / "scores"
    sets = {name: sorted((scores / name).glob("*.mxl")) for name in ("lead-sheets", "lieder")}
    sets["MuseScore"] = sorted((scores / "lieder").glob("*.mscz"))
    for suffix in ("krn", "mxl") if arguments.corpus else ():
        paths = sorted(corpus_folder().rglob(f"*.{suffix}"))
        paths = [path for path in paths if path.stat().st_size < 20_000]
        sets[f"corpus {suffix}"] = random.Random(0).sample(paths, arguments.corpus)
    same = Counter[str]()
    for name, paths in sets.items():
        for path in paths:
            if path.suffix == ".mscz":
                theirs = by_us(path.with_suffix(".mxl"))
            else:
                theirs = by_music21(path, arguments.cache)
            if found := difference(by_us(path), theirs):
                print(f"{name}: {path.name}: {found}")
            same[name] += not found
    print("; ".join(f"{name}: {same[name]} of {len(paths)} agree" for name, paths in sets.items()))


if __name__ == "__main__":
    main()
