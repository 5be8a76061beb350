"""How many of each column a best plan can hold."""
