"""The indexes that the salience matchers are measured on.

python -m research.salience.libraries HOURS ...
"""

import shutil
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from pathlib import Path
from unittest import mock

import numpy as np

from qbt_fast import Clip, Index
from qbt_fast.engine.recordings import resolved
from qbt_fast.features.salience.extractor import COARSE_POOL, EXTRACTOR
from qbt_fast.features.salience.peaks import FRAME_SECONDS, PITCH
from qbt_fast.ingest import recordings
from qbt_fast.store.records import Details, Entry
from research.collection import CACHE
from research.datasets import data_folder

TRACK_SECONDS = 200
_SPLICE_SECONDS = 10


@cache
def recorded() -> Index:
    """The 225 recordings of `recorded`, kept from run to run."""
    CACHE.mkdir(parents=True, exist_ok=True)
    return Index.build(data_folder() / "recorded" / "songs", CACHE / "recorded.qbt")


@cache
def tunebooks() -> Index:
    data = data_folder()
    return Index.build([data / "tunebooks" / "session", data / "essen"])


@cache
def padded(hours: int) -> Index:
    """`recorded`, and enough tracks spliced from its other music, in random keys, for `hours`."""
    path = CACHE / f"recorded-{hours}h.qbt"
    real = recorded()
    tracks = round((hours - 8.5) * 3600 / TRACK_SECONDS)
    if path.exists() and len(Index.open(path)) == len(real) + tracks:
        return Index.open(path)
    clips: list[Clip] = [resolved(id, real) for id in real if id.startswith("other-")]
    frames = round(_SPLICE_SECONDS / FRAME_SECONDS / COARSE_POOL)
    sources = [clip.representation("salience") for clip in clips]
    sources = [each for each in sources if len(each["coarse"]) > frames + 1]
    window = {name: array[:1] for name, array in clips[0].windows.items()}

    def spliced(file, *_, **__):
        random, parts = np.random.default_rng(int(file.stem)), {"peaks": [], "coarse": []}
        for _ in range(TRACK_SECONDS // _SPLICE_SECONDS):
            source, shift = sources[random.integers(len(sources))], int(random.integers(7))
            first = random.integers(len(source["coarse"]) - frames - 1)
            peaks = source["peaks"][first * COARSE_POOL : (first + frames) * COARSE_POOL].copy()
            peaks[:, PITCH] += 4 * shift
            coarse = np.roll(source["coarse"][first : first + frames], 2 * shift, axis=1)
            # Half play backwards, or each of the few real passages would win a hundred times.
            step = random.choice([1, -1])
            parts["peaks"].append(peaks[::step])
            parts["coarse"].append(coarse[::step])
        arrays = {EXTRACTOR.stored_name(name): np.concatenate(each) for name, each in parts.items()}
        return [Entry("", Details(file.stem, {}, []), window | arrays)]

    shutil.rmtree(path, ignore_errors=True)
    shutil.copytree(real.path, path)
    with tempfile.TemporaryDirectory() as folder, ThreadPoolExecutor(1) as here:
        for number in range(tracks):
            Path(folder, f"{number}.wav").write_text(str(number))
        with mock.patch.object(recordings, "read_recording", spliced):
            return Index.build(folder, path, executor=here)


if __name__ == "__main__":
    for hours in sys.argv[1:]:
        print(padded(int(hours)).path)
