"""The board and the patient, emulated behind the same ports as the Pi."""
