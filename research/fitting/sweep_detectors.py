"""Choose the constants that the papers leave open: ``python -m research.fitting.sweep_detectors``.

As in Hanna and Robine, each detector gets the value with which it retrieves best on the 2008 set.
"""

from itertools import product

import numpy as np

from qbt_fast.features.onsets import DETECTORS, kurtosis
from research import onset_data
from research.datasets import data_folder
from research.tables import Table

SHARES = (0.1, 0.2, 0.3, 0.4)
SWEEPS = (
    ("kurtosis", "dither", (0.08, 0.09, 0.1, 0.11, 0.12), "smith-waterman"),
    ("hfc", "threshold", SHARES, "smith-waterman"),
    ("complex", "threshold", SHARES, "smith-waterman"),
    ("specdiff", "threshold", SHARES, "smith-waterman"),
    ("mkl", "threshold", (0.2, 0.3, 0.4, 0.5), "smith-waterman"),
    ("energy", "threshold", (0.5, 0.6, 0.7, 0.8), "jang-dtw"),
)


def kurtosis_ablation(recordings, index):
    """The detector with and without our filter and dither, each at its best threshold."""
    table = Table("kurtosis-ablation", ["Band-pass", "Dither", "Threshold", "Top-10", "MRR"])
    for band_pass, dither in product((True, False), (0.09, 0)):
        # Peaks do not depend on the threshold, so each recording is analysed once.
        found = [kurtosis.detect(r.samples, 0, dither, band_pass) for r in recordings]
        results = {}
        for threshold in (2, 3, 4.5, 7, 10, 15, 25, 40, 60, 90):
            onsets = [d.times[d.curve[np.isin(d.frame_times, d.times)] > threshold] for d in found]
            results[threshold] = onset_data.retrieval(recordings, onsets, index, "smith-waterman")
        threshold, best = max(results.items(), key=lambda item: item[1].mrr)
        used = ["yes" if each else "no" for each in (band_pass, dither)]
        table.add(*used, f"{threshold:g}", best.top10, best.mrr)
    return table


def main():
    data = data_folder()
    recordings, index = onset_data.of_2008(onset_data.tapped(data)), onset_data.songs_of_2008(data)
    for name, constant, values, method in SWEEPS:
        for value in values:
            found = [DETECTORS[name](r.samples, **{constant: value}).times for r in recordings]
            f = np.mean([*map(onset_data.f_measure, found, [r.onsets for r in recordings])])
            result = onset_data.retrieval(recordings, found, index, method)
            print(f"{name} {constant}={value}: F {f:.3f}, {result}")
    print(kurtosis_ablation(recordings, index).markdown())


if __name__ == "__main__":
    main()
