"""Cells -> numbers and dates."""
