"""The types that every layer shares: series, calendar, costs, items and settings."""
