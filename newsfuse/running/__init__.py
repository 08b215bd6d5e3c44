"""Running unattended: parallel work, and files that survive whatever happens to a run."""
