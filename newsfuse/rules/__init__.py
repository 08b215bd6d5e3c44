"""Sales -> rules: training, validation, the model, and the targets that it gives."""
