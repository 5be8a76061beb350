"""From a problem to its best plan. `solve.py` wires the methods together."""
