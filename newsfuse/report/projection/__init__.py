"""The page of a projection."""
