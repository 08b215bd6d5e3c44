"""Exponential smoothing with regressors: a level for each product and a share for each store."""
