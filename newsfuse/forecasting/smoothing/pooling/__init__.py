"""Hierarchical priors: the effects and seasons that products share."""
