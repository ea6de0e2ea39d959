"""Precode, LT graph, encoder and decoder. Knows nothing of channels."""
