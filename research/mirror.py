"""The default matchers with constants that were fitted on the report part of each set.

Searching the fit part with these, and the report part with the package's, cross-validates both.
The scripts in `research.fitting` print them when given ``--part report``.
"""

from qbt_fast import KeyFollowing, TempoFollowing
from research.splits import Part

HUMS = KeyFollowing()
TAPS = TempoFollowing()


def fitted_on(part: Part, kind: str) -> KeyFollowing | TempoFollowing:
    """The method for "hums" or "taps" whose constants come from this part alone."""
    if part == "fit":
        return KeyFollowing() if kind == "hums" else TempoFollowing()
    return HUMS if kind == "hums" else TAPS
