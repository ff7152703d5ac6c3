"""Onset detectors, pitch trackers, and telling what a recording holds."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from statistics import fmean

import librosa
import numpy as np

from qbt_fast import Hum, QbtError
from qbt_fast.dsp.frames import RATE
from qbt_fast.evaluation import evaluate
from qbt_fast.features.classifier import KINDS, analyse, classify
from qbt_fast.features.onsets import DETECTORS
from qbt_fast.io.audio import read_audio
from qbt_fast.io.lists import read_truth
from qbt_fast.queries.recording import centred
from research import kind_data, onset_data, pitch_data
from research.collection import real_index
from research.datasets import data_folder
from research.tables import Table, figure


def tables(full: bool) -> Iterator[Table]:
    yield onsets(full)
    yield pitch(full)
    yield kinds(full)


def onsets(full: bool) -> Table:
    data = data_folder()
    header = ["Detector", "F, `tap-jang`", "F, percussion"]
    if full:
        header += ["Default matcher, `tap-jang`", "`smith-waterman`, 2008 set"]
    table = Table("onset-detectors", header)
    tapped, percussive = onset_data.tapped(data, 1 if full else 2), onset_data.percussive(data)
    scores = {}
    for name in [*DETECTORS, "librosa"] if full else ["rise", "librosa"]:
        # librosa is compared on the percussion, and too slow to run on the rest every time.
        found = {
            item: _onsets(name, item) for item in percussive + tapped * (full or name == "rise")
        }
        scores[name] = [
            fmean(onset_data.f_measure(found[item], item.onsets) for item in items)
            if items[0] in found
            else ""
            for items in (tapped, percussive)
        ]
        retrievals = []
        if full:
            for items, index, method in (
                (tapped, real_index("tap-jang"), None),
                (onset_data.of_2008(tapped), onset_data.songs_of_2008(data), "smith-waterman"),
            ):
                result = onset_data.retrieval(items, [found[item] for item in items], index, method)
                retrievals.append(_pair(result))
        table.add(f"`{name}`", *scores[name], *retrievals)
    table.require("F on tap-jang", scores["rise"][0], 0.98)
    table.require("F on percussion", scores["rise"][1], scores["librosa"][1])
    return table


def pitch(full: bool) -> Table:
    table = Table("pitch-trackers", ["Tracker", "As recorded", "Spoilt"][: 2 + full])
    truth = read_truth(data_folder() / "hum-jang" / "wav.tsv")[:: 1 if full else 4]
    clean = [read_audio(path, RATE)[0] for path, _ in truth]
    conditions = (
        [clean, [pitch_data.spoilt(x, k) for k, x in enumerate(clean)]] if full else [clean]
    )
    index, results = real_index("hum-jang", essen=True), {}
    for name in ("viterbi", "Praat", "sift") if full else ("viterbi", "Praat"):
        results[name] = [
            evaluate(
                [(_hum(name, x), ids) for x, (_, ids) in zip(sounds, truth, strict=True)], index
            )
            for sounds in conditions
        ]
        table.add(name if name == "Praat" else f"`{name}`", *map(_pair, results[name]))
    ours, praat = results["viterbi"][0], results["Praat"][0]
    table.require("top-10", ours.top10, 0.93)
    table.require("MRR", ours.mrr, 0.89)
    # In the short run, one query either way is chance.
    table.require("MRR beside Praat's", ours.mrr, praat.mrr - (0 if full else 1 / len(truth)))
    return table


def kinds(full: bool) -> Table:
    table = Table("sound-kinds", ["Recordings", *(f"Heard as {kind}" for kind in KINDS)])
    heard = defaultdict(Counter)
    for sound in kind_data.real(data_folder(), 1 if full else 5):
        heard[sound.source][classify(analyse(centred(sound.samples)).features)] += 1
    for source, counts in heard.items():
        table.add(f"`{source}`", *(counts[kind] for kind in KINDS))
    taps, hums, clips = heard["tap-jang"], heard["hum-jang"], heard["clips"]
    right = (taps["taps"] + hums["hum"]) / (taps.total() + hums.total())
    table.require("the share of taps and hums that are told right", right, 0.99 if full else 0.98)
    table.require("the share of clips that are told right", clips["clip"] / clips.total(), 0.97)
    return table


def _onsets(name: str, item: onset_data.Labelled) -> np.ndarray:
    if name != "librosa":
        return DETECTORS[name](item.samples).times
    samples, rate = librosa.load(item.path)
    return librosa.onset.onset_detect(y=samples, sr=rate, units="time")


def _hum(name: str, samples: np.ndarray) -> Hum | list[float]:
    """The track, or else a query that fails, so that it counts as a miss."""
    try:
        if name == "Praat":
            return Hum(pitch_data.praat_pitch(samples), pitch_data.HOP)
        return Hum.from_audio(samples, RATE, name)
    except QbtError:
        return []


def _pair(result) -> str:
    return f"{figure(result.top10)} / {figure(result.mrr)}"
