"""What is saved: the model, a schema for each format of its file, and its folder."""
