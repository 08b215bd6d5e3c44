"""Rows over time: periods that are absent, summed into longer ones, or not yet over."""
