"""Joining one file for each sample into one dataset."""
