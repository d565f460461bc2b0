"""Timestamped relational events: the container, its indexes and units of time."""
