"""Tables to the Problem, a file for each sheet."""
