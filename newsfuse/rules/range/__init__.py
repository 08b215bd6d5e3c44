"""What products learn from each other. It is gathered by sums and from a bounded sample."""
