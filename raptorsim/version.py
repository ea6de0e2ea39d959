"""The package version."""

VERSION = "1.3.0"
