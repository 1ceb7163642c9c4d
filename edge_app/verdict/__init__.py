"""The one place that says present, absent or inconclusive, why, and whether to go on."""
