"""Write the index of the bundled tunes that every later version must open.

    python -m scripts.make_index_fixture [--replace]

Each format gets one fixture. Never replace that of a format which has been released.
"""

import argparse
import json
import shutil
from pathlib import Path

from qbt_fast import Index, Song
from qbt_fast.index.bundled import bundled_songs
from qbt_fast.index.faults import FORMAT

FIXTURE = Path(__file__).resolve().parents[1] / "tests" / "index" / f"format-{FORMAT}.qbt"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replace", action="store_true")
    if FIXTURE.exists():
        if not parser.parse_args().replace:
            parser.error(f"{FIXTURE.name} exists")
        shutil.rmtree(FIXTURE)
    songs = bundled_songs()
    # A removal and a supplied field put those parts of the format to use.
    removed = Song("removed", songs[0].onsets, songs[0].pitches)
    supplied = {songs[0].id: {"note": "Déjà vu"}}
    with Index.build([*songs, removed], FIXTURE, metadata=supplied) as index:
        index.remove(removed.id)
    (FIXTURE / "writer.lock").unlink()
    rows = [
        json.dumps([song.id, song.title, len(song.onsets), song.onsets[-1], song.pitches.sum()])
        for song in songs
    ]
    FIXTURE.with_suffix(".jsonl").write_text("\n".join(rows) + "\n", "utf-8")


if __name__ == "__main__":
    main()
