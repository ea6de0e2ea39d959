"""Raptor codes: a precode, and an endless stream of sums of its bits."""
