"""Density evolution of any multi-edge graph."""
