"""The package version."""

VERSION = "1.4.0"
