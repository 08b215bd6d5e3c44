"""What the whole range knows of the ways in which a series' own forecast errs."""
