"""Scorecards -> the figures of report.json, and the page that shows them."""
