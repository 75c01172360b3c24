"""The database, and the named queries on it."""
