"""model.json: a schema for each format, apart from the classes that compute. A released one never changes."""
