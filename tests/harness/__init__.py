"""Drivers of other programs, measurements and sample files, for the tests and the benchmarks."""
