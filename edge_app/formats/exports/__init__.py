"""wavefive's own exports, written and read back."""
