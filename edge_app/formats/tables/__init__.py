"""Plain tables to traces: which way they run, which cells are labels, and which are times."""
