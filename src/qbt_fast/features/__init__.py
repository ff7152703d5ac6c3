"""Onsets, pitch, notes, tempo, melody choice and timbre, from arrays."""
