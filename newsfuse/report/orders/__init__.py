"""The orders as people get them: the morning's page, and a file for each supplier."""
