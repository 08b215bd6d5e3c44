"""What the planner says about each file's columns: `--columns`, or [columns.FILE] in the config."""
