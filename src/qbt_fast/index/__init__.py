"""Store songs and their encodings; add, remove and filter them.

`Index` and the `Report` that it returns are public. The other names are for the search engine.
"""

from qbt_fast.index.faults import StaleSnapshot
from qbt_fast.index.folder import is_index
from qbt_fast.index.index import Index
from qbt_fast.index.records import Record
from qbt_fast.index.report import Report
from qbt_fast.index.segment import RecordingSegment, Segment
from qbt_fast.index.snapshot import Snapshot

__all__ = [
    "Index",
    "Record",
    "RecordingSegment",
    "Report",
    "Segment",
    "Snapshot",
    "StaleSnapshot",
    "is_index",
]
