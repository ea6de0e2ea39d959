"""The search for a stream's base graph."""
