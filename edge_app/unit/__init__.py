"""The unit and its upkeep: status, self-test and calibration."""
