"""The parsers, one format a file. They take text, run none of it, and fail only with InputError."""
