"""Files to traces, and results to files."""
