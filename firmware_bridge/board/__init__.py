"""Runs in the bridge process: plays the sound, raises the TTL line and reads the ADC."""
