"""Aligning batches in the components."""
