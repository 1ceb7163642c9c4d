"""Other systems' exports, a module for each vendor."""
