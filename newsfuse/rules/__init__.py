"""From forecasts to targets, by the fused rule, and their validation."""
