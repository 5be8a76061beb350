"""What can be judged only of the sheets together."""
