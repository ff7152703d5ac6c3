"""What the fixtures `format-*-files.qbt` were made from. Changing this takes their meaning away."""

import shutil
from pathlib import Path

from qbt_fast import Song
from research.midi_files import melody, meta, smf, track

FLUTE = [72, 74, 76, 77, 79, 77, 76, 74]
CELLO = [48, 55, 52, 53, 55, 50, 48, 43]
SLIDE = Song("slide", [0, 0.5, 1.25, 2], [60, 60.25, 60.5, 61], [0.5, 0.5, 0.25, 1])
#: From format 2 on, "tune.flac" is the demo's band playing so many notes of this bundled tune.
TUNE, TUNE_NOTES = "london-bridge", 24


def write_files(folder):
    # `music.piece` 0 and 1. An index knows a file by its bytes, which differ between encoders.
    shutil.copytree(Path(__file__).with_name("recordings"), folder / "music", dirs_exist_ok=True)
    flute, cello = track(meta(3, b"Flute"), melody(FLUTE)), track(melody(CELLO, channel=1))
    (folder / "duet.mid").write_bytes(smf(flute, cello))
    (folder / "drums.mid").write_bytes(smf(track(melody([36, 38] * 4, channel=9))))
    return folder
