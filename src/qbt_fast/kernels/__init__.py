"""The compiled loops: arrays in, arrays out, without the GIL."""
