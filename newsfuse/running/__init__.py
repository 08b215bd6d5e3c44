"""Running unattended: parallel work, and a model folder that survives whatever happens to a run."""
