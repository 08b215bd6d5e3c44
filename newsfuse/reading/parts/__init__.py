"""Large files, cut by product into parts that are held one at a time."""
