"""Find the cue sheets that divide recordings into tracks."""

import os
import unicodedata
from contextlib import suppress
from pathlib import Path, PureWindowsPath

from qbt_fast.errors import QbtError
from qbt_fast.ingest.reading import kind_by_name
from qbt_fast.io.cue_sheets import Track, parse_cue_sheet
from qbt_fast.io.files import opened, read_within
from qbt_fast.io.text import decode_text
from qbt_fast.limits import MAX_CUE_SHEET_BYTES
from qbt_fast.store.segment import RecordingSegment


def is_cue_sheet(name: str) -> bool:
    return name.lower().endswith(".cue") and not name.startswith("._")


class Albums:
    """The cue sheets of one run. A sheet applies to the recordings in its own folder."""

    def __init__(self) -> None:
        self._folders: dict[Path, dict[str, list[Track]]] = {}

    def tracks(self, path: str) -> tuple[Track, ...]:
        """The tracks of the recording at this path; none unless it has several."""
        folder, name = Path(path).parent, Path(path).name
        if folder not in self._folders:
            found = self._folders.setdefault(folder, {})
            names = _names(folder)
            for sheet in filter(is_cue_sheet, names):
                with suppress(QbtError):  # It is reported where the sheet itself is met.
                    for file, tracks in files_of_sheet(folder / sheet, names).items():
                        found.setdefault(file, tracks)
        tracks = self._folders[folder].get(name, [])
        return tuple(tracks) if len(tracks) > 1 else ()


def files_of_sheet(sheet: Path, names: list[str] | None = None) -> dict[str, list[Track]]:
    """The recordings beside a sheet that it describes, by name, or a `QbtError` if there is none.

    `names` are those of the sheet's folder. Sheets often name the WAV file that was ripped and
    later compressed, so another suffix will do, and so will the sheet's own name.
    """
    names = _names(sheet.parent) if names is None else names
    sounds = [name for name in names if kind_by_name(name) == RecordingSegment.kind]
    spelt = {_folded(name): name for name in sounds}
    stems = {_folded(Path(name).stem): name for name in sounds}

    def evidence(text: str) -> int:
        return sum(name in _folded(text) for name in stems if not name.isascii())

    with opened(sheet) as source:
        text = decode_text(read_within(source, MAX_CUE_SHEET_BYTES, "a cue sheet"), evidence)[0]
    listed, found = parse_cue_sheet(text), {}
    for entry, tracks in listed.items():
        file = PureWindowsPath(_folded(entry))
        name = spelt.get(file.name) or stems.get(file.stem)
        if len(listed) == 1:
            name = name or spelt.get(_folded(sheet.stem)) or stems.get(_folded(sheet.stem))
        if name:
            found[name] = tracks
    if not found:
        raise QbtError(f"its file {next(iter(listed))!r} is not in its folder")
    return found


def _names(folder: Path) -> list[str]:
    try:
        return sorted(os.listdir(folder))  # noqa: PTH208 (quicker, for a large folder)
    except OSError:
        return []


def _folded(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()
