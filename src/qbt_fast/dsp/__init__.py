"""Signal processing that several features share: framing, spectra and resampling."""
