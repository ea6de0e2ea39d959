"""Probabilistic amplitude shaping: a matcher before any systematic code."""
