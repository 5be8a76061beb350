"""Cells to typed tables."""
