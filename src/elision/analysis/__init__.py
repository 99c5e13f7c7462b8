"""Comparing, checking and simulating codes."""
