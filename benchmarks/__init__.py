"""Measurements. Each `bench_*.py` has a `run()` that yields `Figure`s."""
