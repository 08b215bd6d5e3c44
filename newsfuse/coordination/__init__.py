"""Choices across items and places."""
