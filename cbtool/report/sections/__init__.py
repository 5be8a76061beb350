"""What the memo says, whichever format shows it."""
