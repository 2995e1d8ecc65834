"""Joining one file for each sample into one dataset, and the sample sheet that describes them."""
