"""Sender, collector and dashboard."""
