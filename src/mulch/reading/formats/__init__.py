"""From a file's bytes to a Table. Start at `files.py`, which tells the formats apart."""
