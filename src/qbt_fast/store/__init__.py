"""An index's storage: the catalogue, immutable segments, snapshots and compaction."""
