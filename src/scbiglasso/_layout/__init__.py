"""Positions for drawing a network."""
