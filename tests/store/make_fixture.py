"""Write the indexes that every later version must open.

    python -m tests.store.make_fixture [--replace]

One holds the bundled tunes. The other has what they lack: songs read from files, several lines,
drums, fractional pitches and recordings. Never replace those of a format which has been released.
"""

import argparse
import json
import shutil
import tempfile
from pathlib import Path

from qbt_fast import Index, Song
from qbt_fast.ingest.bundled import bundled_songs
from qbt_fast.store.faults import FORMAT
from scripts import make_demo
from tests import music
from tests.store.fixture_files import SLIDE, TUNE, TUNE_NOTES, write_files

TUNES = Path(__file__).resolve().with_name(f"format-{FORMAT}.qbt")
FILES = TUNES.with_stem(f"{TUNES.stem}-files")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replace", action="store_true")
    replace = parser.parse_args().replace
    for path, write in ((TUNES, _index_tunes), (FILES, _index_files)):
        if path.exists():
            if not replace:
                parser.error(f"{path.name} exists")
            shutil.rmtree(path)
        write()
        (path / "writer.lock").unlink()


def _index_tunes() -> None:
    songs = bundled_songs()
    # A removal and a supplied field put those parts of the format to use.
    removed = Song("removed", songs[0].onsets, songs[0].pitches)
    supplied = {songs[0].id: {"note": "Déjà vu"}}
    with Index.build([*songs, removed], TUNES, metadata=supplied) as index:
        index.remove(removed.id)
    rows = [
        json.dumps([song.id, song.title, len(song.onsets), song.onsets[-1], song.pitches.sum()])
        for song in songs
    ]
    TUNES.with_suffix(".jsonl").write_text("\n".join(rows) + "\n", "utf-8")


def _index_files() -> None:
    with tempfile.TemporaryDirectory() as folder:
        tune = music.write(Path(folder, "tune.flac"), make_demo.band(TUNE, slice(TUNE_NOTES)))
        Index.build([write_files(Path(folder, "songs")), SLIDE, tune], FILES).close()


if __name__ == "__main__":
    main()
