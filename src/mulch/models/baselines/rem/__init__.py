"""The relational event model with blocks."""
