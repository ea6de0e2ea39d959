"""Degree distributions, precodes and ensembles."""
