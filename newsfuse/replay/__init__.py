"""The past, through the code of `predict`."""
