"""Runs a protocol step by step and emits events."""
