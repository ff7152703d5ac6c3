"""Describing and searching recordings."""

import time
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import soundfile

from qbt_fast import Clip, Index, search
from qbt_fast.dsp.spectra import RATE
from qbt_fast.features import extractors
from qbt_fast.features.audio.describe import FINGERPRINT, GLOBAL_FINGERPRINT, describe
from qbt_fast.features.audio.quebex import quebex_features
from qbt_fast.ingest import recordings
from qbt_fast.io.audio import read_audio
from qbt_fast.store.records import Details, Entry

WINDOWS_PER_TRACK = 50


@pytest.fixture(scope="module")
def sounds(data):
    paths = sorted((data / "clips" / "gtzan-a").rglob("*.ogg"))[::5]
    return [read_audio(path, RATE)[0] for path in paths]


@pytest.fixture(scope="module")
def indexes(sounds, full, tmp_path_factory):
    """Two indexes on disk by their windows. Real features, jittered, stand in for days of sound."""
    real = describe(sounds)
    random = np.random.default_rng(0)

    def invent(path, *_):
        rows = random.integers(len(real[FINGERPRINT]), size=WINDOWS_PER_TRACK)
        windows = {name: array[rows] for name, array in real.items()}
        for name, array in windows.items():
            if name in (FINGERPRINT, GLOBAL_FINGERPRINT):
                array[:] = random.integers(2**64, size=array.shape, dtype=np.uint64)
            else:
                array *= random.uniform(1, 1.04, array.shape).astype(array.dtype)
        return [Entry("", Details(path.stem, {}, []), windows)]

    built = {}
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(recordings, "read_recording", invent)
        for size in (25_000, 100_000) if full else (5_000, 20_000):
            folder = tmp_path_factory.mktemp("tracks")
            for number in range(size // WINDOWS_PER_TRACK):
                (folder / f"{number}.wav").write_text(str(number))
            with ThreadPoolExecutor(1) as here:
                built[size] = Index.build(folder, folder.with_suffix(".qbt"), executor=here)
            assert len(built[size]) == size // WINDOWS_PER_TRACK
    return built


def by_librosa(samples):
    librosa = pytest.importorskip("librosa")
    librosa.feature.mfcc(y=samples, sr=RATE, n_mfcc=13)
    strength = librosa.onset.onset_strength(y=samples, sr=RATE)
    librosa.feature.tempo(onset_envelope=strength, sr=RATE)


def test_quebex_features_beside_librosa(sounds, race, report):
    samples = sounds[7]
    ours, theirs = race(lambda: quebex_features(samples), lambda: by_librosa(samples), rounds=20)
    detail = f"{ours * 1e3:.1f} ms and {theirs * 1e3:.1f} ms for 10 s"
    what = "Quebex's features, over the time of librosa's MFCC, onset strength and tempo"
    report(what, ours / theirs, detail, at_most=0.5)


def test_describing(sounds, race, report):
    some = sounds[:6]
    ours, theirs = race(lambda: describe(some), lambda: list(map(by_librosa, some)), rounds=3)
    detail = f"{ours * 1e3:.0f} ms and {theirs * 1e3:.0f} ms for six windows of 10 s"
    report("All features of both methods, over the same", ours / theirs, detail, at_most=2.5)


@pytest.mark.parametrize("method", ["likeness", "quebex"])
def test_search_time_is_linear(method, sounds, indexes, race, report):
    clip = Clip.from_audio(sounds[7], RATE)
    (few, small), (many, large) = indexes.items()
    began = time.perf_counter()
    search(clip, large, method=method, threads=1)
    first = time.perf_counter() - began
    slow, quick = race(
        lambda: search(clip, large, method=method, threads=1),
        lambda: search(clip, small, method=method, threads=1),
    )
    what = f"`{method}`: time per window among {many:,}, over that among {few:,}"
    detail = f"{slow * 1e3:.0f} ms and {quick * 1e3:.0f} ms; {first:.2f} s at first after a change"
    report(what, slow / many / (quick / few), detail, at_most=1.25)


def test_memory_is_flat(sounds, full, tmp_path, report):
    minutes = (2, 30) if full else (1, 4)
    peaks = []
    for length in minutes:
        path = tmp_path / f"{length}.wav"
        with soundfile.SoundFile(path, "w", RATE, 1) as file:
            for number in range(6 * length):
                file.write(sounds[number % len(sounds)])
        tracemalloc.start()
        (entry,) = recordings.read_recording(path, extractors.TABLE)
        kept = sum(array.nbytes for array in entry.content.values())
        peaks.append(tracemalloc.get_traced_memory()[1] - kept)
        tracemalloc.stop()
    what = "Working memory to read a track of {1} minutes, over that for {0}".format(*minutes)
    detail = f"{peaks[1] / 1e6:.1f} MB, beside the {kept / 1e6:.1f} MB of features that are kept"
    report(what, peaks[1] / peaks[0], detail, at_most=1.1, slack=1)
