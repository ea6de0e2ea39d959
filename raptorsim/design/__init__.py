"""Optimisers of degree distributions and ensembles."""
