"""What tests, fits and benchmarks share: real and synthetic data, references, tables."""
