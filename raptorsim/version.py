"""The package version."""

VERSION = "1.2.0"
