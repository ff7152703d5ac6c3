"""From song files and `Song`s to the melody lines that an index stores."""

from pathlib import Path

from qbt_fast.errors import naming
from qbt_fast.features.melody import melody_lines
from qbt_fast.features.voices import top_line
from qbt_fast.io.song_files import SUFFIXES, is_karaoke_text, parse_song_file, suffix_of
from qbt_fast.io.song_source import SongSource, Warn, read_content, song_name, warning_about
from qbt_fast.model.melodies import Tune
from qbt_fast.model.song import Song


def is_song_file(name: str) -> bool:
    """Whether the file at this path, met in a folder, is worth reading."""
    return suffix_of(name) in SUFFIXES or is_karaoke_text(name)


def read_tunes(
    source: SongSource, *, content: bytes | None = None, warn: Warn | None = None
) -> list[Tune]:
    """The one or more tunes of a path, open file or `mido.MidiFile`, or a `QbtError`.

    `content` is the file's bytes, if they have been read already. `warn` is given one line,
    without the file's name, for each loss in a file that could be read in part; left out, that
    is a `QbtWarning`.
    """
    name = song_name(source)
    with naming(name):
        content = read_content(source) if content is None else content
        pieces = parse_song_file(content, suffix_of(name), warn or warning_about(name))
        return [
            Tune(piece.title or Path(name).stem, melody_lines(piece), piece.metadata, piece.label)
            for piece in pieces
        ]


def tune_of(song: Song) -> Tune:
    """A song as one line, with its chords reduced to their top notes."""
    return Tune(song.title, [top_line(song.onsets, song.pitches, song.durations)], song.metadata)
