"""This machine: its memory, its cores, and files that are replaced whole."""
