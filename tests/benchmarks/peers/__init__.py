"""Other implementations of the same schemes, written to be fast, for the benchmarks to compare with."""
