"""Matching the names of cells and genes between files."""
