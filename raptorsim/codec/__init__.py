"""The codes, one file or folder each, and their decoder. Knows nothing of channels."""
