"""The small files that go with the sales."""
