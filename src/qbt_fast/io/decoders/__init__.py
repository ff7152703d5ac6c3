"""Decode sound files under one rule: the end of a file is no error, and an error is not its end.

Every decoder is a generator of `Block` and `Loss`. A failed read or a signal is raised, and sound
that the file should hold but does not yield is a `Loss`.

libsndfile and FFmpeg both trust a file's first header and stop or skip in silence, so the modules
here first find the intact stretches of a file, and hand the libraries one at a time.
"""
