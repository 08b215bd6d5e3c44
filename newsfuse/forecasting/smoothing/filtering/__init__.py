"""One compiled pass down a product's history, which learns its level, effects and noise together."""
