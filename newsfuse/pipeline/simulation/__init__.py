"""The past with stock, through the code of `predict`."""
