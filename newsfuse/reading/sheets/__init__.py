"""Bytes -> a grid of cells: file formats, encodings, separators and headers."""
