"""Where the evaluation data lies. It is read in place and is no part of the project."""

import os
from pathlib import Path

VARIABLE = "QBT_FAST_DATA"
DATA = Path(os.environ.get(VARIABLE) or Path(__file__).resolve().parents[2] / "shared" / "data")
MISSING = f"no evaluation data at {DATA}; set {VARIABLE} to its folder"


def data_folder() -> Path:
    """The data's folder, or an exit that says how to point at it."""
    if not DATA.is_dir():
        raise SystemExit(MISSING)
    return DATA
