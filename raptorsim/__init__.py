"""Raptor codes for higher-order modulation."""
