"""A matrix with its annotations: walking it in tiles, and telling what its values are."""
