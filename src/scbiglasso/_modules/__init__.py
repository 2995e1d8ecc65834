"""Gene modules: their genes, their activity in each cell, and their names."""
