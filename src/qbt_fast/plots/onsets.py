"""A recording, and how a detector found the taps in it."""

from collections.abc import Sequence, Sized
from pathlib import PurePath
from typing import TYPE_CHECKING

import numpy as np

from qbt_fast.arrays import Numbers
from qbt_fast.dsp.frames import RATE
from qbt_fast.errors import QbtError
from qbt_fast.features.onsets import DETECTORS, detect_onsets
from qbt_fast.io.files import Source, is_source, name_of
from qbt_fast.plots import style
from qbt_fast.queries.recording import recording

if TYPE_CHECKING:
    from matplotlib.axes import Axes

HEIGHT_INCHES = 4.0

_WAVEFORM_COLUMNS = 3000


def plot_onsets(
    source: Source | Numbers,
    rate: float | None = None,
    detector: str | None = None,
    *,
    axes: "Sequence[Axes] | None" = None,
) -> "tuple[Axes, Axes]":
    """Draw a waveform with its onsets, above the detection function and its threshold.

    Parameters
    ----------
    source, rate, detector
        As for `Taps.from_audio`. A sound with too few taps for a search is drawn all the same.
    axes
        The two to draw on. Left out, those of a new pyplot figure.

    Raises
    ------
    QbtError
        If the sound cannot be read or is silent, or matplotlib is missing.
    """
    if axes is not None and not (isinstance(axes, Sized) and len(axes) == 2):
        raise QbtError("axes must be two Axes: for the waveform, and for the detection function")
    with recording(source, rate) as samples:
        found = detect_onsets(samples, detector)
    if axes is None:
        size = (style.WIDTH_INCHES, HEIGHT_INCHES)
        pyplot = style.matplotlib("pyplot")
        axes = pyplot.subplots(2, sharex=True, figsize=size, layout="constrained")[1]
    above, below = axes

    # The extremes of each column, so that no tap is lost and a long sound draws quickly.
    firsts = np.arange(0, len(samples), -(-len(samples) // _WAVEFORM_COLUMNS))
    extremes = np.minimum.reduceat(samples, firsts), np.maximum.reduceat(samples, firsts)
    above.fill_between(firsts / RATE, *extremes, color=style.SONG, linewidth=0.4, label="sound")
    marks = np.full(len(found.times), 1.15)
    above.plot(found.times, marks, "v", color=style.QUERY, ms=4, label="onsets")
    above.set(ylim=(-1.1, 1.8), yticks=[-1, 0, 1], ylabel="amplitude")

    detector = detector or next(iter(DETECTORS))
    below.plot(found.frame_times, found.curve, color=style.SONG, linewidth=0.8, label=detector)
    below.plot(found.frame_times, found.threshold, "--", color=style.QUERY, lw=1, label="threshold")
    low, high = below.get_ylim()
    below.set(ylim=(low, high + 0.2 * (high - low)), xlabel="seconds", ylabel="detection function")

    name = PurePath(name_of(source)).name if is_source(source) else "sound"
    style.set_title(above, name, f"{len(found.times)} onset{'s' * (len(found.times) != 1)}")
    for ax in axes:
        ax.set_xlim(0, len(samples) / RATE)
        style.finish(ax)
    return above, below
