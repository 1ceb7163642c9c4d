"""Group studies: references, comparisons and classifiers."""
