"""Expected demand -> fused rules: their terms, training and validation."""
