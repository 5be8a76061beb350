"""What only the memo of a plan over several years says."""
