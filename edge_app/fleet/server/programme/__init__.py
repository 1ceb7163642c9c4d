"""The babies who are owed something, and what people decided about them."""
