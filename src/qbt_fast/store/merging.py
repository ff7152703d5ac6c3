"""Which segments a write rewrites."""

from collections import defaultdict

from qbt_fast.store.schema import Listing
from qbt_fast.store.segment import KINDS, Segment, names_of

#: The bytes of songs at which a segment is full: about 2.5 million notes.
SEGMENT_WEIGHT = 48 * 2**20

_TINY_WEIGHT = 2**16
_MOST_REMOVED = 0.25


def due_for_merging(listings: list[Listing], on_disk: bool) -> list[Listing]:
    """Segments that are small, that are thinned by removals, or whose encodings are out of date.

    A small segment is merged once those smaller than it add up to half of it. So there are few
    segments, and songs added one at a time are copied a logarithmic number of times.
    """
    groups = defaultdict(list)
    for listing in listings:
        if listing.kind in KINDS:
            groups[listing.kind, listing.kind != Segment.kind and listing.layout].append(listing)
    encodings = names_of(Segment.encodings() if on_disk else [])
    due = []
    for group in groups.values():
        small = _small_run(group)
        due += [
            listing
            for listing in group
            if listing in small
            or listing.live_songs < (1 - _MOST_REMOVED) * listing.songs
            or (listing.kind == Segment.kind and listing.layout != encodings)
        ]
    return due


def _small_run(listings: list[Listing]) -> list[Listing]:
    ascending = sorted(listings, key=lambda listing: listing.live_weight)
    count = smaller = 0
    for position, listing in enumerate(ascending):
        if listing.live_weight > SEGMENT_WEIGHT // 2:
            break
        if position and listing.live_weight <= max(2 * smaller, _TINY_WEIGHT):
            count = position + 1
        smaller += listing.live_weight
    return ascending[:count]
