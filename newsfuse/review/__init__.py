"""Which orders a person should look at, and how the last ones turned out."""
