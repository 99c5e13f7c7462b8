"""Strands and reads: limits on sequences, flanks, sequencer files, clusters and consensus."""
