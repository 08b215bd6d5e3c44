"""Running unattended: parallel work, and files that survive whatever happens to a run."""

# Imports make many objects and no garbage; Python's default is to look for it after every 700.
OBJECTS_BETWEEN_COLLECTIONS = 100_000
