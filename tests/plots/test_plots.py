# ruff: noqa: F811
import io
import sys

import numpy as np
import pytest
from matplotlib.figure import Figure

from qbt_fast import Hum, Index, Notes, QbtError, Taps, indexed_clip, search
from qbt_fast.cli import main
from qbt_fast.plots import plot_match, plot_onsets
from tests.web.conftest import index, recordings  # noqa: F401
from tests.web.material import BIRTHDAY, EXAMPLE, HOSTILE, ODD_ONSETS, RATE, twinkle_hum


def drawn(ax, label):
    handles, labels = ax.get_legend_handles_labels()
    return handles[labels.index(label)]


def plotted(query, index=None):
    match = search(query, index)[0]
    return match, plot_match(query, match, index, ax=Figure().subplots())


def test_each_tap_is_linked_to_its_note():
    match, ax = plotted(np.array(BIRTHDAY) * 1.2 + 50)
    links = np.array(drawn(ax, "alignment").get_segments())
    assert links[:, 1, 0] == pytest.approx([time for _, time in match.alignment])
    assert links[:4, 1, 1] - links[0, 1, 1] == pytest.approx([0, 0, 2, 0])
    assert links[:, 0, 0] == pytest.approx(drawn(ax, "taps").get_xdata())
    assert links[:, 0, 0] == pytest.approx(links[:, 1, 0], abs=0.05)


def test_a_melody_is_moved_to_the_songs_key():
    song = Index.bundled().song("twinkle-twinkle")
    _, ax = plotted(Hum.from_audio(twinkle_hum(), RATE))
    times, pitches = drawn(ax, "hum").get_data()
    sounding = song.pitches[np.maximum(song.onsets.searchsorted(times) - 1, 0)]
    assert np.nanmedian(np.abs(pitches - sounding)) < 0.3
    assert len(drawn(ax, "alignment").get_segments()) >= 10

    _, ax = plotted(Notes.from_text("E3 E B3 B C#4 C# B:2 A A G#"))
    bars = np.array(drawn(ax, "query").get_segments())
    assert bars[:, 0, 1] == pytest.approx(song.pitches[:10], abs=0.1)


def test_a_clip_shows_its_passage(index):
    match, ax = plotted(indexed_clip("first.wav", index), index)
    assert drawn(ax, "passage")[0].get_width() == pytest.approx(match.end - match.start)


@pytest.mark.parametrize("query", ["hum.wav", "music/ode-to-joy.flac"])
def test_a_tune_is_drawn_over_a_recordings_melody(demo, query, monkeypatch):
    # The classifier takes a synthetic band for a hum.
    monkeypatch.setattr("qbt_fast.queries.sound.odds_against_music", lambda _: 9 * ("hum" in query))
    index = Index.open(demo / "music.qbt")
    match = search(demo / query, index, by="melody")[0]
    ax = plot_match(demo / query, match, index, ax=Figure().subplots())
    song, (times, pitches) = index.song(match.id), drawn(ax, "hum").get_data()
    sounding = song.pitches[np.maximum(song.onsets.searchsorted(times) - 1, 0)]
    assert np.nanmedian(np.abs(pitches - sounding)) < 0.5


def test_a_title_is_not_mathematics(index):
    ax = plotted(ODD_ONSETS, index)[1]
    ax.figure.savefig(io.BytesIO(), format="svg")
    assert ax.get_title("left").startswith(HOSTILE[:53])


@pytest.mark.parametrize("detector", [None, "kurtosis"])
def test_the_onsets_are_those_of_the_query_and_pass_the_threshold(detector):
    above, below = plot_onsets(EXAMPLE, detector=detector, axes=Figure().subplots(2))
    times = Taps.from_audio(EXAMPLE, detector=detector).times
    assert drawn(above, "onsets").get_xdata() == pytest.approx(times)
    curve, threshold = (line.get_ydata() for line in below.lines)
    assert np.count_nonzero(curve > threshold) >= len(times)


def test_wrong_arguments_are_named():
    with pytest.raises(QbtError, match="one Match"):
        plot_match(BIRTHDAY, search(BIRTHDAY))
    with pytest.raises(QbtError, match="two Axes"):
        plot_onsets(EXAMPLE, axes=Figure().subplots())


def test_the_command_draws_the_match_and_the_detection(tmp_path, capsys):
    assert main(["search", str(EXAMPLE), "--plot", str(tmp_path / "m.SVG")]) == 0
    assert "Happy Birthday" in capsys.readouterr().out
    picture = (tmp_path / "m.SVG").read_text("utf-8")
    assert all(words in picture for words in ("Happy Birthday", "alignment", "threshold"))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--plot", "m.wav"], "must end in one of .png"),
        (["--plot", "nowhere/m.png"], "no such folder"),
        ([str(EXAMPLE), "--plot", "m.png"], "one query, not 2"),
        (["--plot", "m.png"], "qbt_fast[plot]"),
    ],
)
def test_a_plot_that_cannot_be_made_is_refused(arguments, message, tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setitem(sys.modules, "matplotlib.figure", None)
    assert main(["search", str(EXAMPLE), *arguments]) == 2
    assert message in capsys.readouterr().err
    assert not list(tmp_path.iterdir())
