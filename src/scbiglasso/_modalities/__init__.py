"""Antibodies and ATAC peaks beside the RNA: their margins, their components, and which enter the network."""
