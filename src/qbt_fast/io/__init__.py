"""Bytes to notes, samples or numbers: one module per format."""
