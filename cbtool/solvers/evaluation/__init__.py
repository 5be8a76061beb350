"""The one evaluator of whole populations of plans, and the simulated draws that it works from."""
