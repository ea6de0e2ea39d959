"""Checks of what users pass in, and the limits that they enforce."""
