"""What the lines of a till or an ERP system mean: which count, in what unit, and for which store."""
