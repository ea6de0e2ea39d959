"""Constellations, channels, the demapper and capacity."""
