"""Distributions, and the sheets that it draws on: History and Correlations."""
