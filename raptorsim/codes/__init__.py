"""The kinds of code, a folder each. They know nothing of channels."""
