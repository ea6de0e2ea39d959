"""Degree distributions, precodes, ensembles and matrices, and the files that hold them."""
