"""Describe recorded music, a window at a time. Samples are mono float32 at `spectra.RATE`."""
