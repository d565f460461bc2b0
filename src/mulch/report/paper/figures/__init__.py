"""Figures, in one style. Each function takes tables and returns a matplotlib Figure."""
