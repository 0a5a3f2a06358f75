"""Models against measured traffic, in a report."""
