"""The commands as functions on DataFrames and files. The command line is a thin layer over these."""
