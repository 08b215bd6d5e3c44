"""One item's stock over time, and the cost of each possible order."""
