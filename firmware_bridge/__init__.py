"""Plays the sound, raises the TTL line and reads the ADC, in a process of its own."""
