"""A query over the song that it matched."""

import os
from contextlib import suppress
from typing import TYPE_CHECKING

import numpy as np

from qbt_fast.arrays import Float64s, Int64s
from qbt_fast.engine.arguments import open_index
from qbt_fast.engine.recordings import resolved
from qbt_fast.engine.request import IndexLike, Options, QueryLike
from qbt_fast.engine.routing import route
from qbt_fast.errors import QbtError
from qbt_fast.index import Index
from qbt_fast.model.match import Match
from qbt_fast.plots import style
from qbt_fast.queries.clip import Clip
from qbt_fast.queries.hum import Hum
from qbt_fast.queries.load import Query, load_query
from qbt_fast.queries.notes import Notes
from qbt_fast.queries.passages import Excerpt, extent, melody_of, passage_of
from qbt_fast.queries.taps import Taps

if TYPE_CHECKING:
    from matplotlib.axes import Axes

HEIGHT_INCHES = 3.6

_NOTE_NAMES = ("C", "C♯", "D", "E♭", "E", "F", "F♯", "G", "A♭", "A", "B♭", "B")
_MOST_LINKS = 60


def plot_match(
    query: QueryLike, match: Match, index: IndexLike = None, *, ax: "Axes | None" = None
) -> "Axes":
    """Draw a query over the passage that it matched, with the alignment between them.

    The query is moved to the song's key and mean tempo, but not warped, so a link that leans
    shows where the performer hurried or lagged. A recording, or music that was matched by its
    tune, is drawn as its extracted melody.

    Parameters
    ----------
    query, index
        As given to `search`.
    match
        One of its results.
    ax
        Where to draw. Left out, a new pyplot figure.

    Raises
    ------
    QbtError
        If the query cannot be read, the index lacks the song, or matplotlib is missing.
    """
    if not isinstance(match, Match):
        raise QbtError(f"match must be one Match, such as matches[0], not {type(match).__name__}")
    index = open_index(index)
    # The match tells how it was found: only a search by sound gives a recording no confidence.
    by_sound = match.kind == "recording" and match.confidence is None
    kind = "clip" if by_sound else "taps" if match.transpose is None else "hum"
    loaded = _loaded(resolved(query, index), kind, index)
    if isinstance(loaded, Clip) and not by_sound:
        loaded = melody_of(loaded)
    song = None if isinstance(loaded, Clip) else index.song(match.id, match.line)
    if ax is None:
        size = (style.WIDTH_INCHES, HEIGHT_INCHES)
        ax = style.matplotlib("pyplot").subplots(figsize=size, layout="constrained")[1]
    if isinstance(loaded, Clip):
        _draw_clip(ax, loaded, match)
    elif song:
        _draw_melody(ax, loaded, match, passage_of(match, song, extent(loaded)))
    ax.set_xlabel("seconds in the song")
    style.set_title(ax, match.title, _summary(match))
    style.finish(ax)
    return ax


def _loaded(query: QueryLike, kind: str, index: Index) -> Query:
    """A match by pitch may be of a hum or of music, so then a file is read as a search reads it."""
    if isinstance(query, Query):
        return query
    if kind == "hum" and isinstance(query, str | os.PathLike):
        with suppress(QbtError):
            if not isinstance(loaded := route(query, index, Options(by="melody")).query, Taps):
                return loaded
    return load_query(query, kind)


def _summary(match: Match) -> str:
    chance = match.confidence
    facts = [f"score {match.score:.2f}" if chance is None else f"confidence {chance:.0%}"]
    if match.tempo is not None:
        facts.append(f"{match.tempo:.2f} times the tempo")
    if match.transpose is not None:
        facts.append(f"{match.transpose:+.1f} semitones")
    return ", ".join(facts)


def _in_song(times: Float64s, match: Match) -> Float64s:
    return match.start + (times - match.query_start) * (match.tempo or 1.0)


def _draw_melody(ax: "Axes", query: Taps | Hum | Notes, match: Match, passage: Excerpt) -> None:
    start, end, onsets, pitches, durations = passage
    notes = {"height": 0.8, "color": style.SONG, "edgecolor": "white", "linewidth": 0.6}
    ax.barh(pitches, durations, left=onsets, label="song", **notes)  # type: ignore[arg-type]
    lowest, highest = pitches.min(), pitches.max()
    room = max(highest - lowest, 8) / 4
    bottom, top = lowest - 1.5 * room, highest + 1.5 * room

    # Each link rises from a moment of the query, on this line, to its place in the song.
    foot = lowest - 1.2 * room
    own, theirs = np.array(match.alignment).reshape(-1, 2).T
    if isinstance(query, Taps):
        heights = np.full(len(query), foot)
        ax.plot(_in_song(query.times, match), heights, "o", color=style.QUERY, ms=5, label="taps")
    elif isinstance(query, Notes):
        times, heights = query.onsets, query.pitches - (match.transpose or 0)
        spans = _in_song(times, match), _in_song(times + 0.85 * query.durations, match)
        ax.hlines(heights, *spans, color=style.QUERY, linewidth=2.5, label="query")
    else:
        times = np.arange(len(query), dtype=np.float64) * query.hop
        heights = np.where(query.pitch > 0, query.pitch - (match.transpose or 0), np.nan)
        ax.plot(_in_song(times, match), heights, color=style.QUERY, linewidth=1.6, label="hum")
        step = max(1, -(-len(own) // _MOST_LINKS))
        own, theirs = own[::step], theirs[::step]

    links = [
        [_in_song(own, match), np.full(len(own), foot)],
        [theirs, pitches[_at(onsets, theirs)]],
    ]
    segments = np.transpose(links, (2, 0, 1))
    lines = style.matplotlib("collections").LineCollection
    ax.add_collection(lines(segments, color=style.FAINT, lw=0.8, zorder=1, label="alignment"))

    named = np.unique(pitches.round().astype(int))
    named = named[:: -(-len(named) // 10)] if highest - lowest > 18 else named
    labels = [f"{_NOTE_NAMES[key % 12]}{key // 12 - 1}" if key else "drums" for key in named]
    ax.set_yticks(named, labels, fontsize="small")
    ax.set(xlim=(start, end), ylim=(bottom, top))


def _at(times: Float64s, moments: Float64s) -> Int64s:
    """For each moment, the last of `times` that has begun."""
    return np.maximum(times.searchsorted(moments + 1e-4) - 1, 0)


def _draw_clip(ax: "Axes", clip: Clip, match: Match) -> None:
    """For a match by sound, this shows only which parts belong together."""
    ax.use_sticky_edges = False
    whole = _in_song(np.array([0, max(clip.seconds, match.query_end)]), match)
    part = _in_song(np.array([match.query_start, match.query_end]), match)
    ax.barh(0, np.ptp(whole), 0.3, whole[0], color=style.QUERY, alpha=0.25, label="whole clip")
    ax.barh(0, np.ptp(part), 0.3, part[0], color=style.QUERY, label="matched part")
    ax.barh(1, match.end - match.start, 0.3, match.start, color=style.SONG, label="passage")
    ends = np.array([part, [match.start, match.end]])
    ax.plot(ends, [0.15, 0.85], color=style.FAINT, linewidth=0.8)
    ax.set_yticks([0, 1], ["clip", "recording"])
    ax.set_ylim(-0.5, 1.6)
