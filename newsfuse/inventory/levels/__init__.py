"""Fixed reorder levels for a system that orders by itself: (s, S) policies, chosen by simulation."""
