"""The genetic algorithms. They see a problem only through simulated draws."""
