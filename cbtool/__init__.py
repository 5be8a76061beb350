"""Capital budgeting under uncertainty."""
