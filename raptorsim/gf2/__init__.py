"""Sparse binary matrices: their rows, their rank, a systematic encoder, and equations solved by inactivation."""
