"""The package version."""

VERSION = "1.1.0"
