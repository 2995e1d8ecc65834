"""What differs between groups of cells, such as conditions, tested over replicates."""
