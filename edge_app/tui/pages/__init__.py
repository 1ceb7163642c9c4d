"""A module for each screen. A page posts messages, and the app decides what follows."""
