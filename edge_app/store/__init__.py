"""The SQLite store of a unit."""
