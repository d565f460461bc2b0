"""Timestamped relational events: the container, time units and reading files."""
