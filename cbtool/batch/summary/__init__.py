"""The one summary of a batch: what it found, what changed, and its files."""
