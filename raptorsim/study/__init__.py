"""A study: runs, tables and figures from one TOML file."""
