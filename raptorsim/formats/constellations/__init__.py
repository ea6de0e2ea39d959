"""Constellations in any container."""
