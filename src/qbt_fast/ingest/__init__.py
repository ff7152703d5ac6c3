"""From files to stored songs: find them, run the extractors, and commit."""
