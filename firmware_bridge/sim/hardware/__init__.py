"""The chip, the sound card and their clocks, behind the same ports as the Pi's."""
