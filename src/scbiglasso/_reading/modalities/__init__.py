"""Antibodies and ATAC peaks, measured in the same cells as the RNA."""
