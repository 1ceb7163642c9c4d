"""Runs in the app: starts the bridge process, and makes sense of its frames."""
