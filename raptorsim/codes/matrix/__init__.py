"""The code of any parity-check matrix."""
