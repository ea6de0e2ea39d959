"""Parity-check and base matrices."""
