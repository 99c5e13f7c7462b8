"""Finite fields, and the algebraic codes that several formats build on."""
