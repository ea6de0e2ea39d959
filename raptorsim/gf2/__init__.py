"""Sparse binary matrices: their rows, their rank and a systematic encoder."""
