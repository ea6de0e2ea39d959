"""The package version."""

VERSION = "1.0.0"
