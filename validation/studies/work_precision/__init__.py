"""Work-precision studies: which method is cheapest for an accuracy."""
