"""The steps of a fit, a night and a replay."""
