"""The multi-edge graph of each kind of code."""
