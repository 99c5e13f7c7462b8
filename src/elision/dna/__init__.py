"""Bases, and the limits on strands."""
