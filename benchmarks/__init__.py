"""Benchmarks. Run them all with `make bench`; docs/benchmarks.md has the method."""
