"""Streaming signal processing in fixed memory."""
