"""Distributions, precodes, ensembles and matrices, as plain values."""
