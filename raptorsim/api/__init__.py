"""The commands as functions. Names, files and keywords become values here, once."""
