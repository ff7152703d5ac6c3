"""Make the training material once, and keep it in the cache folder.

python -m research.salience.material
"""

from pathlib import Path

import numpy as np

from research.salience import stems
from research.salience.stems import Stems

FOLDER = Path(__file__).resolve().parents[2] / "build" / "salience"
_SOURCES = {
    "karaoke": stems.karaoke,
    "solo": stems.solo_voices,
    "rendered-0": lambda: stems.rendered(600, np.random.default_rng(0)),
    "rendered-1": lambda: stems.rendered(600, np.random.default_rng(1)),
}


def material(source):
    """The stems of one source."""
    path = FOLDER / f"{source}.npz"
    if not path.exists():
        arrays = {}
        for k, each in enumerate(_SOURCES[source]()):
            arrays |= {f"{k}/{name}": v for name, v in vars(each).items() if v is not None}
        FOLDER.mkdir(parents=True, exist_ok=True)
        np.savez(path, **arrays)
    with np.load(path) as arrays:
        fields = ("lead", "backing", "pitch", "onsets")
        return [
            Stems(str(arrays[name]), *(arrays.get(name[:-4] + field) for field in fields))
            for name in arrays
            if name.endswith("/name")
        ]


if __name__ == "__main__":
    for name in _SOURCES:
        print(name, len(material(name)))
