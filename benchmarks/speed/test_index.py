"""How an index scales: building it, opening it, and its size on disk."""

import itertools
import shutil

from qbt_fast import Index


def test_indexing_time_is_linear(data, full, race, report, tmp_path):
    few = 2000 if full else 200
    originals = sorted((data / "essen").glob("*.mid"))[:few]
    for copy in range(10):
        (tmp_path / "midi" / str(copy)).mkdir(parents=True)
        for path in originals:
            shutil.copyfile(path, tmp_path / "midi" / str(copy) / path.name)
    numbers = itertools.count()

    def building(folder):
        return lambda: Index.build(folder, tmp_path / f"{next(numbers)}.qbt").close()

    large, small = race(building(tmp_path / "midi"), building(tmp_path / "midi" / "0"), rounds=3)
    detail = f"{10 * few:,} MIDI files in {large:.2f} s, {few:,} in {small:.2f} s"
    report("Indexing ten times the files", large / small, detail, at_most=12)


def test_opening_time_is_flat(collection, full, race, report):
    size = 1_000_000 if full else 30_000

    def opening(path):
        def run():
            with Index.open(path) as index:
                index.snapshot()

        return run

    large, small = race(opening(collection(size).path), opening(collection(1000).path), rounds=50)
    detail = f"{1e3 * large:.2f} ms against {1e3 * small:.2f} ms, ready to search"
    report(f"Opening {size:,} songs against 1,000", large / small, detail, at_most=3)


def test_size_on_disk(collection, full, report):
    facts = collection(1_000_000 if full else 30_000).describe()
    detail = f"{facts['songs']:,} songs, {facts['notes']:,} notes, catalogue included"
    size = facts["bytes"] / facts["notes"]
    report("Bytes on disk for a note", size, detail, at_most=40, slack=1)
