"""Inputs that are watched while they are read, and outputs that appear whole or not at all."""
