"""Extracting melodies from recordings, and searching with them."""

import os
import subprocess
import sys
import time
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from statistics import median

import pytest

from qbt_fast import Hum, Index, search
from qbt_fast.dsp.spectra import RATE
from qbt_fast.features.salience.extractor import EXTRACTOR
from qbt_fast.ingest.recordings import read_recording
from qbt_fast.io.audio import read_audio
from research.salience import libraries
from research.tables import against

# Run in the environment of either release; it prints the processor seconds of each job.
TIMER = """
import sys, time
from concurrent.futures import ThreadPoolExecutor
import qbt_fast

job, *paths = sys.argv[1:]
if job != "index":
    index, kind = qbt_fast.Index.open(paths.pop(0)), job if job == "hum" else None
for path in paths[:1] + paths:
    began = time.process_time()
    if job == "index":
        with ThreadPoolExecutor(1) as here:
            qbt_fast.Index.build([path], executor=here)
    else:
        qbt_fast.search(path, index, kind=kind, threads=1)
    print(time.process_time() - began)
"""


def timed(environment, *arguments):
    command = [sys.executable, "-c", TIMER, *map(str, arguments)]
    alone = environment | {"OPENBLAS_NUM_THREADS": "1"}
    printed = subprocess.run(command, capture_output=True, text=True, check=True, env=alone).stdout
    return [float(line) for line in printed.split()[1:]]


@pytest.fixture(scope="module")
def track(data):
    return data / "recorded" / "songs" / "letitbe.opus"


def test_indexing_beside_melodia(track, race, report):
    standard = pytest.importorskip("essentia.standard")
    samples = standard.EqualLoudness()(read_audio(track, 44_100)[0])

    def ours():
        with ThreadPoolExecutor(1) as here:
            Index.build([track], executor=here)

    ours()
    mine, theirs = race(
        ours, lambda: standard.PredominantPitchMelodia()(samples), rounds=1, warm=True
    )
    what = "Speed of indexing a track, decoding and all features included, over Melodia's alone"
    detail = f"{len(samples) / 44_100:.0f} s of sound in {against(mine, theirs)}"
    report(what, theirs / mine, detail, at_least=4, slack=1)


def test_indexing_beside_the_release_without_melodies(baseline, track, report):
    rounds = [[timed(each, "index", track)[0] for each in (os.environ, baseline)] for _ in "12"]
    mine, theirs = map(min, zip(*rounds, strict=True))
    what = "Time to index a track, over that of 0.1.0, which finds no melody"
    report(what, mine / theirs, against(mine, theirs), at_most=2.5, slack=1)


def test_size_on_disk(track, report):
    (entry,) = read_recording(track, ["salience"])
    size = sum(array.nbytes for array in EXTRACTOR.select(entry.content).values())
    hours = len(read_audio(track, RATE)[0]) / RATE / 3600
    with_checksums = size * (1 + 4 / 512)
    report("Megabytes for an hour's melody", with_checksums / hours / 1e6, at_most=1.5, slack=1)


def test_a_hum_among_many_hours(data, full, race, report):
    hours = 500 if full else 240
    small, large = libraries.padded(hours // 4), libraries.padded(hours)
    hum = Hum.from_audio(data / "recorded" / "queries" / "letitbe_1.opus")
    default, fewer, both = race(
        lambda: search(hum, large, threads=1),
        lambda: search(hum, small, threads=1),
        lambda: search(hum, large, threads=2),
        rounds=3 if full else 2,
    )
    began = time.perf_counter()
    search(hum, large, threads=1, exhaustive=True)
    exhaustive = time.perf_counter() - began
    what = f"Speed of a hum among {hours} hours, over `exhaustive=True`"
    detail = f"{against(default, exhaustive)}; {1e3 * both:,.0f} ms on two threads"
    ratio = what, exhaustive / default, detail
    report("Its time, over that among a quarter as many", default / fewer, at_most=4.4, slack=1)
    memory = [_peak_bytes(hum, index) for index in (large, small)]
    detail = f"{memory[0] / 1e6:.0f} MB, beside the mapped index"
    report("Its working memory, likewise", memory[0] / memory[1], detail, at_most=4.4, slack=1)
    why = "" if full else "the later passes cost the same at CI's half size as at 500 hours"
    report(*ratio, at_least=8, slack=1, known_miss=why)


def _peak_bytes(hum, index):
    tracemalloc.start()
    search(hum, index, threads=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def test_a_played_clip_beside_the_release_that_took_it_for_a_hum(baseline, data, tmp_path, report):
    clips = sorted((data / "played" / "queries").iterdir())[::2]
    build = "import sys, qbt_fast; qbt_fast.Index.build(sys.argv[2:], sys.argv[1])"
    books = data / "tunebooks" / "session", data / "essen"
    seconds = []
    for environment, job in ((os.environ, "detect"), (baseline, "hum")):
        subprocess.run(
            [sys.executable, "-c", build, tmp_path / job, *books], check=True, env=environment
        )
        seconds.append(median(timed(environment, job, tmp_path / job, *clips)))
    what = 'Speed of a played clip among the tunebooks, over 0.1.0\'s with `kind="hum"`'
    why = "decoding the Opus clip, which both do, takes most of a fifth of the other's time"
    report(what, seconds[1] / seconds[0], against(*seconds), at_least=5, known_miss=why)
