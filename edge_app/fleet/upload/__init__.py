"""Runs on a unit: sends its exams and its status."""
