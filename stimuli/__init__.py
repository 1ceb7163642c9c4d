"""Waveforms, trains and levels: numbers in, audio blocks out."""
