"""Checked tables -> panels: arrays with periods on the first axis and series on the second."""
